"""The build cache. An entry is a folder named by a hash, and it is either whole or absent."""

import hashlib
import os
import re
import shutil
import time
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from platformdirs import user_cache_path

from bitisp.errors import BitispError
from bitisp.io.files import naming

MEGABYTES = 2000
IN_USE_SECONDS = 60
"""An entry that was handed out this lately may be about to be opened, and is never evicted."""
_SEAL = "checksum"


def cache_folder() -> Path:
    return Path(os.environ.get("BITISP_CACHE") or user_cache_path("bitisp")).absolute()


def digest(parts: Iterable[str | bytes]) -> str:
    total = hashlib.sha256()
    for part in parts:
        data = os.fsencode(part)
        total.update(len(data).to_bytes(8) + data)
    return total.hexdigest()[:24]


def package_files(package: str) -> list[Path]:
    """Those that decide what it does."""
    spec = find_spec(package)
    assert spec and spec.origin
    paths = sorted(Path(spec.origin).parent.rglob("*"))
    return [path for path in paths if path.suffix in (".py", ".j2", ".wasm")]


def package_sources(package: str) -> list[bytes]:
    return [path.read_bytes() for path in package_files(package)]


def _checksum(product: Path) -> bytes:
    return b"%d %d" % (zlib.crc32(product.read_bytes()), os.access(product, os.X_OK))


def _is_whole(product: Path) -> bool:
    """A full disk, or a copy between CI runs, can cut a file short or lose its mode."""
    try:
        return _checksum(product) == product.with_name(_SEAL).read_bytes()
    except OSError:
        return False


def holds(kind: str, key: Iterable[str | bytes], product: str) -> bool:
    return _is_whole(cache_folder() / f"{kind}-{digest(key)}" / product)


def cached(
    kind: str, key: Iterable[str | bytes], product: str, build: Callable[[Path], None]
) -> Path:
    """The file `product` of the entry for `key`. If it is missing, `build` fills an empty folder.

    One process builds while the others wait. The folder gets its name only when it is done, so
    an interrupted build leaves nothing that could be taken for an entry.
    """
    entry = cache_folder() / f"{kind}-{digest(key)}"
    with suppress(OSError):  # it is not there, or the cache is read-only
        os.utime(entry)
    if _is_whole(entry / product):
        return entry / product
    from filelock import FileLock

    limit = _limit()
    with naming(entry.parent, "use the build cache (set BITISP_CACHE)"):
        entry.parent.mkdir(parents=True, exist_ok=True)
        # A lock file cannot safely be removed, so entries share a bounded number of them.
        with FileLock(entry.with_name(f"{entry.name[: len(kind) + 3]}.lock")):
            if not _is_whole(entry / product):
                _fill(entry, product, build)
        _evict(entry.parent, limit)
    return entry / product


def _fill(entry: Path, product: str, build: Callable[[Path], None]) -> None:
    # A killed build's compilers may outlive it, so each attempt has its own folder.
    for stale in [entry, *entry.parent.glob(f"{entry.name}.*.partial")]:
        shutil.rmtree(stale, ignore_errors=True)
    partial = entry.with_suffix(f".{os.urandom(4).hex()}.partial")
    partial.mkdir()
    try:
        build(partial)
        (partial / _SEAL).write_bytes(_checksum(partial / product))
        partial.rename(entry)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _limit() -> int:
    text = os.environ.get("BITISP_CACHE_MB") or str(MEGABYTES)
    if not text.isdecimal():
        raise BitispError(f"BITISP_CACHE_MB: {text!r} is not a whole number of megabytes")
    return int(text) * 1_000_000


def _evict(folder: Path, limit: int) -> None:
    """Keep what was used most lately. Nothing is touched that is not named like an entry."""
    entries = []
    for entry in folder.iterdir():
        if found := re.fullmatch(r"[a-z]+-[0-9a-f]{24}(\.[0-9a-f]{8}\.partial)?", entry.name):
            with suppress(OSError):  # another process has evicted it
                size = sum(file.stat().st_size for file in entry.rglob("*"))
                grace = 86_400 if found[1] else IN_USE_SECONDS
                entries.append((entry.stat().st_mtime, size, grace, entry))
    for used, size, grace, entry in sorted(entries, reverse=True):
        limit -= size
        if limit < 0 and used < time.time() - grace:
            shutil.rmtree(entry, ignore_errors=True)
