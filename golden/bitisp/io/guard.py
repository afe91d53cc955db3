"""Keeping a command's outputs off everything that it, or its config, reads."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bitisp.config import named_files, read_keys
from bitisp.io.files import refuse_overwrite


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
