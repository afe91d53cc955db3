"""Fixed-point numbers: formats, values, tables, and the two engines that compute with them."""

from bitisp.fixed.engines import ENGINES, Engine, load_engine
from bitisp.fixed.format import FLAG, ROUNDINGS, Format, Overflow, Rounding, Word
from bitisp.fixed.selection import (
    absolute,
    choose,
    clamp,
    distance,
    is_less,
    maximum,
    minimum,
    ordered,
    quotient,
    select,
    sum_of,
)
from bitisp.fixed.table import Table
from bitisp.fixed.value import Fixed

__all__ = [
    "ENGINES",
    "FLAG",
    "ROUNDINGS",
    "Engine",
    "Fixed",
    "Format",
    "Overflow",
    "Rounding",
    "Table",
    "Word",
    "absolute",
    "choose",
    "clamp",
    "distance",
    "is_less",
    "load_engine",
    "maximum",
    "minimum",
    "ordered",
    "quotient",
    "select",
    "sum_of",
]
