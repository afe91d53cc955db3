"""The table of tone operators."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from bitisp.calibrate.tone.curve import Operator
from bitisp.calibrate.tone.equalising import Equalise, QiuDuan
from bitisp.calibrate.tone.parametric import (
    Reinhard,
    ReinhardDevlin,
    TumblinRushmeier,
    ZhangLucchese,
)
from bitisp.calibrate.tone.ward import PardoSapiro, Ward
from bitisp.errors import BitispError
from bitisp.io.toml import parse_assignment
from bitisp.params import Section
from bitisp.validation import unknown, validate

S = TypeVar("S", bound=Section)
PARAMETRIC = (Reinhard, ReinhardDevlin, TumblinRushmeier, ZhangLucchese)
FROM_HISTOGRAM = (Equalise, Ward, QiuDuan, PardoSapiro)
OPERATORS: dict[str, type[Operator]] = {kind.name: kind for kind in PARAMETRIC + FROM_HISTOGRAM}


def make_operator(name: str, assignments: Iterable[str] = ()) -> Operator:
    """The named operator, with parameters such as `"key=0.25"`."""
    return from_table(OPERATORS, "curve", name, assignments)


def from_table(table: Mapping[str, type[S]], what: str, name: str, assignments: Iterable[str]) -> S:
    kind = table.get(name := name.lower())
    if kind is None:
        raise BitispError(unknown(what, name, table))
    values: dict[str, Any] = {}
    for assignment in assignments:
        if not kind.model_fields:
            raise BitispError(f"{name} has no parameters")
        if not all(assignment.strip().partition("=")):
            names = ", ".join(kind.model_fields)
            raise BitispError(f"--param {assignment!r}: expected NAME=VALUE, for one of {names}")
        values |= parse_assignment(assignment)
    return validate(kind, values, prefix=name)
