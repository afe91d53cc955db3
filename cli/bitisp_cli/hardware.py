"""The config of the commands that build hardware and read no picture."""

from pathlib import Path

from bitisp import Config, load_config


def hardware_config(
    path: Path | None, overrides: list[str] | None, stages: list[str] | None, fixed: bool
) -> Config:
    config = load_config(path, [*(overrides or []), *(["core.bus=false"] if fixed else [])])
    return config.only(stages) if stages else config
