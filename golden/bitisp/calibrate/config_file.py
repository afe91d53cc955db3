"""The config file that a calibration starts from and writes back to. It need not exist yet."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bitisp.calibrate.capture import Capture
from bitisp.config import Config, read_keys
from bitisp.errors import BitispError
from bitisp.io.config_edit import edited_config
from bitisp.io.files import refuse_overwrite


def check_outputs(config: Path | None, plot: Path | None, inputs: Iterable[Path]) -> None:
    """Stop before any work if the config or the plot cannot be written as asked."""
    refuse_overwrite([config, plot], inputs)
    if plot and plot.suffix.lower() != ".png":
        raise BitispError(f"--plot {plot}: the plot is a PNG, so its name ends in .png")
    if plot and config and plot.resolve() == config.resolve():
        raise BitispError(f"{plot} cannot be both the plot and the config")


def starting_keys(path: Path | None, overrides: Iterable[str] = ()) -> dict[str, Any]:
    return read_keys(path if path and path.exists() else None, overrides)


def camera_keys(capture: Capture, path: Path | None) -> dict[str, Any]:
    """What else a config needs to suit this camera, where the user has not said otherwise."""
    keys: dict[str, Any] = {}
    given = capture.config.to_dict()
    sizes = {"width", "height", "max_width", "max_height"}
    if capture.picture and not sizes & given.get("core", {}).keys():
        height, width = capture.picture.frame.shape[:2]
        keys["core"] = {"width": width, "height": height}
    is_new = not (path and path.exists())
    if is_new and "gamma" in capture.config.stages and "gamma" not in given:
        keys["gamma"] = {"curve": "srgb"}  # the matrix aims at sRGB
    return keys


def saved_text(path: Path, config: Config) -> str:
    """The text of `path`, edited so that it loads as this config, which is already validated."""
    keys, old = config.to_dict(), starting_keys(path)
    for name, section in keys.items():
        if not isinstance(section, dict) or "file" not in section:
            continue
        file = Path(section.pop("file"))
        if file != Path(old.get(name, {}).get("file", "")):  # --set is relative to this folder
            section["file"] = os.path.relpath(file, path.parent)
    return edited_config(path, keys)
