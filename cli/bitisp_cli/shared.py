"""Giving a command options that it need not list: `--plugin`, `--preset` and the like."""

import inspect
import json
from collections.abc import Callable
from contextlib import nullcontext
from functools import wraps
from typing import TYPE_CHECKING, Any

from bitisp_cli import options
from bitisp_cli.output import STANDARD_OUTPUT, note, results_only

if TYPE_CHECKING:
    from bitisp.io.clip import ReadOptions

# Each option's parameter, its field of ReadOptions, its declaration and its default.
_READING: list[tuple[str, str, Any, Any]] = [
    ("raw", "raw", options.Raw, None),
    ("stride", "stride", options.Stride, None),
    ("skip", "skip", options.Skip, 0),
    ("input_encoding", "encoding", options.InputEncoding, "linear"),
    ("input_bits", "bits", options.InputBits, None),
    ("exposure", "exposure", options.Exposure, 0.0),
    ("ycbcr_matrix", "matrix", options.YcbcrMatrix, None),
]


def reading_flags(reading: "ReadOptions") -> dict[str, list[object]]:
    """The options that give `reading`."""
    return {
        f"--{name.replace('_', '-')}": [getattr(reading, field)]
        for name, field, _, default in _READING
        if getattr(reading, field) != default
    }


def _under_preset(preset: str, given: dict[str, Any]) -> list[str]:
    from bitisp import BitispError
    from bitisp.config import read_keys
    from bitisp.presets import changed_from

    if preset.lower() == "photo" and given.get("input_encoding") == "srgb":
        raise BitispError("--preset photo works on sRGB codes as they are: drop --input-encoding")
    for path in given.get("config_files") or [given.get("config_file") or given.get("config")]:
        if path and path.is_file() and (changed := changed_from(preset, read_keys(path))):
            note(
                f"{path} overrides the preset's {', '.join(changed)}; "
                f"`bitisp init --preset {preset}` writes a config that keeps them"
            )
    return [f"preset={json.dumps(preset)}", *(given["overrides"] or ())]


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """`command` runs with the plugins loaded. It may ask for `reading`, and for `plugins`."""
    own = inspect.signature(command).parameters
    added = [("plugins", options.Plugins, None)]
    if "overrides" in own:
        added.append(("preset", options.Preset, None))
    if "reading" in own:
        added += [(name, annotation, default) for name, _, annotation, default in _READING]

    @wraps(command)
    def run(**given: Any) -> None:
        from bitisp.stages import STAGES

        plugins = tuple(given.pop("plugins") or ())
        if "plugins" in own:
            given["plugins"] = plugins
        if (preset := given.pop("preset", None)) is not None:
            given["overrides"] = _under_preset(preset, given)
        if "reading" in own:
            from bitisp.io.clip import ReadOptions

            given["reading"] = ReadOptions(**{f: given.pop(name) for name, f, *_ in _READING})
        is_piped = given.get("output") in STANDARD_OUTPUT
        with results_only(True) if is_piped else nullcontext(), STAGES.with_files(plugins):
            command(**given)

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [p for name, p in own.items() if name not in ("reading", "plugins")]
    parameters += [inspect.Parameter(n, keyword, annotation=a, default=d) for n, a, d in added]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
