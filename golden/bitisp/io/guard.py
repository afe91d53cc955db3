"""What a command may replace. This is decided here, for all of them.

No output replaces an input. A file that the user names is replaced. A file whose name a command
chooses is replaced only if that command wrote it, and nobody has changed it since. Files show that
themselves, so it holds after a copy or a checkout too.
"""

import re
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from bitisp.config import named_files, read_keys
from bitisp.errors import BitispError
from bitisp.io.files import naming, refuse_overwrite

IsOurs = Callable[[Path], bool]
"""Whether a file that exists is this command's own, from an earlier run."""

SEAL = "seal 00000000"
"""Put this in a generated text's banner, and `sealed` fills it in."""
_BANNER = re.compile(rb"[Gg]enerated by bitisp")
_SEAL = re.compile(rb"seal ([0-9a-f]{8})")
_HEAD = 1024


def protect_inputs(
    outputs: Iterable[Path | None],
    inputs: Iterable[Path],
    config: Path | None,
    keys: Mapping[str, Any],
    *,
    renews: str = "",
) -> None:
    """Stop if an output is an input, the config, or a table that the config or `keys` name.

    `renews` is the stage whose table a calibration is there to replace.
    """
    stored = read_keys(config if config and config.is_file() else None)  # which --set may hide
    tables = [file for each in (stored, keys) for file in named_files({**each, renews: None})]
    refuse_overwrite(outputs, [*inputs, config, *tables])


def protect_others(outputs: Mapping[Path, IsOurs], command: str, remedy: str) -> None:
    """Stop if a file is in the way of an output whose name the user did not choose."""
    for path, is_ours in outputs.items():
        with naming(path, "read"):
            if path.is_file() and path.stat().st_size and not is_ours(path):
                raise BitispError(
                    f"{path} is in the way: `bitisp {command}` did not write it, or it has been "
                    f"changed since. Nothing was written; move it, or {remedy}"
                )


def _checksum(data: bytes) -> bytes:
    unsealed = _SEAL.sub(SEAL.encode(), data, 1)
    return b"%08x" % zlib.crc32(unsealed.replace(b"\r\n", b"\n"))  # as git may change line ends


def sealed(text: str) -> str:
    return text.replace(SEAL, f"seal {_checksum(text.encode()).decode()}", 1)


def is_generated(path: Path) -> bool:
    """Whether it has our banner, and is as it was sealed. Older files have no seal."""
    data = path.read_bytes() if path.is_file() else b""
    seal = _SEAL.search(data, 0, _HEAD)
    return bool(_BANNER.search(data, 0, _HEAD)) and (not seal or seal[1] == _checksum(data))


def starts_like(pattern: bytes) -> IsOurs:
    """For a format that has no room for a banner."""

    def is_ours(path: Path) -> bool:
        with path.open("rb") as file:
            head = file.read(_HEAD)
        return any(re.match(pattern, each) for each in (head, head.replace(b"\r\n", b"\n")))

    return is_ours
