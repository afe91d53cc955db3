"""Finding a table by name, from a config's keys."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bitisp.config import Config
from bitisp.errors import BitispError
from bitisp.fixed import Table
from bitisp.matrix_stage import MatrixStage
from bitisp.stage import Stage
from bitisp.stages import STAGES
from bitisp.validation import unknown


def find_table(keys: Mapping[str, Any], name: str, note: Callable[[str], None]) -> Table:
    """The table of this name, or the first table of the stage of this name."""
    owner = name if name in STAGES else _owner(keys, name)
    stage = _build(keys, owner)
    tables = _tables(stage)
    if not tables:
        raise BitispError(f"{owner} has no table, only registers; `bitisp rtl` writes their map")
    if name != owner and name not in tables:
        raise BitispError(unknown("table", name, tables))
    for message in stage.notes:
        note(message)
    if name not in tables:
        name = next(iter(tables))
        note(f"{owner} has the tables {' and '.join(tables)}; this is {name}")
    return tables[name]


def _owner(keys: Mapping[str, Any], name: str) -> str:
    if starts := [stage for stage in STAGES if name.startswith(f"{stage}_")]:
        return max(starts, key=len)
    owners = {table.name: stage for stage, table in _owned_tables(keys)}
    if name not in owners:
        raise BitispError(unknown("table", name, owners))
    return owners[name]


def all_tables(keys: Mapping[str, Any]) -> list[Table]:
    """Every table of every stage that can work at the depth it would get."""
    return [table for _, table in _owned_tables(keys)]


def _owned_tables(keys: Mapping[str, Any]) -> list[tuple[str, Table]]:
    config = Config.from_dict({"stages": ["tone"], **keys})  # tone takes every depth
    names = [n for n, stage in STAGES.items() if n in config.stages or config.bits in stage.depths]
    return [(name, table) for name in names for table in _tables(_build(keys, name)).values()]


def _build(keys: Mapping[str, Any], name: str) -> Stage[Any]:
    """The stage as `--stage` builds it.

    The default chain is left out, because it would refuse the depths that only some stages take.
    """
    return Config.from_dict({"stages": [name], **keys}).only([name]).build_stages()[0]


def _tables(stage: Stage[Any]) -> dict[str, Table]:
    """A stage's tables or, for one that is only a matrix, its coefficients as a table."""
    if not isinstance(stage, MatrixStage):
        return stage.tables
    weights = [setting for row in stage.rows for setting in row]
    raw = np.array([setting.raw for setting in weights])
    doc = f"Coefficients {', '.join(setting.name for setting in weights)}"
    return {stage.name: Table(stage.name, weights[0].fmt, raw, doc)}
