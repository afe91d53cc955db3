"""The config file that a calibration starts from and writes back to. It need not exist yet."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bitisp.config import Config, read_keys
from bitisp.config.instances import listed, renamed, renamed_of, type_of
from bitisp.errors import BitispError
from bitisp.io.config_edit import changed_keys, edited_config
from bitisp.io.files import refuse_overwrite, require_suffix
from bitisp.io.guard import is_generated, protect_inputs, protect_others
from bitisp.io.source import Note
from bitisp.presets.chains import CORE_PATH
from bitisp.video import Frame


def check_outputs(
    config: Path | None,
    keys: Mapping[str, Any],
    inputs: Sequence[Path],
    plot: Path | None,
    table: Path | None = None,
    stage: str = "",
) -> None:
    """Stop before any work if the config, the plot or `stage`'s new table cannot be written."""
    for name, path in (("plot", plot), ("table", table)):
        if path and config and path.resolve() == config.resolve():
            raise BitispError(f"{path} cannot be both the {name} and the config")
    protect_inputs([plot], inputs, config, keys)
    protect_inputs([table], inputs, config, keys, renews=stage)
    require_suffix(plot, "--plot", ".png")


def grid_path(output: Path | None, config: Path | None, stage: str) -> Path | None:
    """Where a stage's new table goes: to `--output`, or beside the config."""
    if config and not output:
        output = config.parent / f"{config.stem}-{stage}.csv"
        protect_others({output: is_generated}, f"calibrate {stage}", "give -o")
    require_suffix(output, "--output", ".csv")
    return output


def _stored(path: Path | None, overrides: Iterable[str] = ()) -> dict[str, Any]:
    return read_keys(path if path and path.exists() else None, overrides)


def _type_names(keys: Mapping[str, Any]) -> dict[str, str]:
    """For each instance that is the only one of its type, that type."""
    types = {name: type_of(keys, name).name for name in renamed(keys)}
    given = [*types.values(), *keys, *listed(keys)]
    return {n: kind for n, kind in types.items() if given.count(kind) == 1 and n in listed(keys)}


def _with_names(keys: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    found = {names.get(key, key): value for key, value in keys.items()}
    return found | ({"stages": [names.get(n, n) for n in listed(keys)]} if names else {})


def starting_keys(
    path: Path | None, inputs: Sequence[Path], overrides: Iterable[str] = ()
) -> dict[str, Any]:
    """A calibration knows a stage by its type, so until `saved_config` each bears that name."""
    refuse_overwrite([path], inputs)
    keys = _stored(path, overrides)
    return _with_names(keys, _type_names(keys))


def without_table(keys: Mapping[str, Any], stage: str) -> dict[str, Any]:
    """`keys` with this stage switched on, and rid of the table that is about to be replaced."""
    if not isinstance(section := keys.get(stage), dict):
        return dict(keys)
    section = {key: value for key, value in section.items() if key != "file"}
    # The new curve is in fractions, and saving a config removes no key.
    section |= dict.fromkeys(section.keys() & {"file_x_scale", "file_y_scale"}, 1)
    return {**keys, stage: section | ({"bypass": False} if section.get("bypass") else {})}


def camera_keys(config: Config, frame: Frame | None, path: Path | None) -> dict[str, Any]:
    """What else a config needs to suit this camera, where the user has not said otherwise."""
    keys: dict[str, Any] = {}
    given = config.to_dict()
    sizes = {"width", "height", "max_width", "max_height"}
    if frame is not None and not sizes & given.get("core", {}).keys():
        height, width = frame.shape[:2]
        keys["core"] = {"width": width, "height": height}
    is_new = not (path and path.exists())
    if is_new and "gamma" in config.stages and "gamma" not in given:
        keys["gamma"] = {"curve": "srgb"}  # the matrix aims at sRGB
    return keys


def saved_config(path: Path, keys: Mapping[str, Any], note: Note) -> bytes:
    """The file at `path`, edited to hold these keys, which are already validated."""
    stored = _stored(path)
    names = _type_names(stored)
    keys = _with_names(keys, {kind: name for name, kind in names.items()})
    keys |= {name: {**keys.get(name, {}), "type": stored[name]["type"]} for name in names}
    changes = changed_keys(keys, stored, path.parent)
    for kind in [*changes, *changes.get("stages", ())]:
        if len(several := renamed_of(stored, kind)) > 1:
            raise BitispError(
                f"{path}: {' and '.join(several)} are each a {kind}; "
                f"name the one to calibrate {kind}"
            )
    if "stages" in changes:
        lost = [name for name in CORE_PATH if name not in changes["stages"]]
        without = f", without {', '.join(lost)}" if lost and "stages" not in stored else ""
        note(f"{path}: `stages` is now {', '.join(changes['stages'])}{without}")
    return edited_config(path, changes)
