"""Finding a table by name, from a config's keys."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bitisp.config import Config, TopLevel
from bitisp.config.instances import is_instance, listed, renamed, renamed_of, type_of
from bitisp.errors import BitispError
from bitisp.fixed import Table
from bitisp.matrix_stage import MatrixStage
from bitisp.stage import Stage, table_named
from bitisp.stages import STAGES
from bitisp.validation import unknown, validate


def find_table(keys: Mapping[str, Any], name: str, note: Callable[[str], None]) -> Table:
    """The table of this name, or the first table of the stage of this name."""
    if name not in keys and (others := renamed_of(keys, name)):
        if others[1:]:
            raise BitispError(f"the chain has no stage named {name}: choose {' or '.join(others)}")
        note(f"the chain's {name} is named {others[0]}")
        name = others[0]
    owner = name if is_instance(keys, name) else _owner(keys, name)
    stage = _build(keys, owner)
    tables = {table.name: table for table in _tables(stage)}
    if not tables:
        raise BitispError(f"{owner} has no table, only registers; `bitisp rtl` writes their map")
    if name != owner and stage.own_name(name) not in tables:
        raise BitispError(unknown("table", name, tables))
    for message in stage.notes:
        note(message)
    if stage.own_name(name) in tables:
        return replace(tables[stage.own_name(name)], name=name)
    note(f"{owner} has the tables {' and '.join(tables)}; this is {next(iter(tables))}")
    return next(iter(tables.values()))


def _owner(keys: Mapping[str, Any], name: str) -> str:
    if starts := [stage for stage in [*STAGES, *renamed(keys)] if name.startswith(f"{stage}_")]:
        return max(starts, key=len)
    stages = _stages(keys)
    table = table_named(stages, name)
    return next(stage.name for stage in stages if table in stage.tables.values())


def all_tables(keys: Mapping[str, Any]) -> list[Table]:
    """Every table of every stage that can work at the depth it would get."""
    return [table for stage in _stages(keys) for table in _tables(stage)]


def _stages(keys: Mapping[str, Any]) -> list[Stage[Any]]:
    bits = validate(TopLevel, {"bits": keys["bits"]} if "bits" in keys else {}).bits
    names = [*STAGES, *renamed(keys)]
    fitting = (n for n in names if n in listed(keys) or bits in type_of(keys, n).depths)
    return [_build(keys, name) for name in fitting]


def _build(keys: Mapping[str, Any], name: str) -> Stage[Any]:
    """The stage as `--stage` builds it.

    The default chain is left out, because it would refuse the depths that only some stages take.
    """
    return Config.from_dict({"stages": [name], **keys}).only([name]).build_stages()[0]


def _tables(stage: Stage[Any]) -> list[Table]:
    """A stage's tables or, for one that is only a matrix, its coefficients as a table."""
    if not isinstance(stage, MatrixStage):
        return list(stage.tables.values())
    weights = [setting for row in stage.rows for setting in row]
    raw = np.array([setting.raw for setting in weights])
    doc = f"Coefficients {', '.join(setting.name for setting in weights)}"
    return [Table(stage.name, weights[0].fmt, raw, doc)]
