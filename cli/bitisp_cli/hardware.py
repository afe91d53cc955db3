"""The config of the commands that build hardware and read no picture."""

from pathlib import Path

from bitisp import Config
from bitisp.config import narrowed, read_keys
from bitisp_cli.output import note


def hardware_config(
    path: Path | None, overrides: list[str] | None, stages: list[str] | None, fixed: bool
) -> Config:
    keys = read_keys(path, [*(overrides or []), *(["core.bus=false"] if fixed else [])])
    config = Config.from_dict(narrowed(keys, stages or ()))
    for message in config.notes(whole=not stages):
        note(message)
    return config
