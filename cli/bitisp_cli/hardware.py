"""The config of the commands that build hardware and read no picture."""

from pathlib import Path

from bitisp import Config
from bitisp.config import narrowed, read_keys
from bitisp_cli.output import note


def hardware_config(path: Path | None, overrides: list[str], stages: list[str] | None) -> Config:
    keys = read_keys(path, overrides)
    config = Config.from_dict(narrowed(keys, stages or ()))
    for message in config.notes(whole=not stages):
        note(message)
    return config
