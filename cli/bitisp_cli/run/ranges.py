"""`run --ranges`, as a table."""

from collections.abc import Mapping, Sequence
from typing import Any

from bitisp.wording import aligned

_HEADING = "stage", "place", "format", "least", "greatest", "unused bits", "saturated", "code"


def ranges_table(rows: Sequence[Mapping[str, Any]]) -> str:
    def cells(row: Mapping[str, Any]) -> list[str]:
        high, low = row["unused_high_bits"], row["unused_low_bits"]
        unused = ", ".join([f"{high} high"] * bool(high) + [f"{low} low"] * bool(low))
        saturated = f"{100 * row['saturated']:.3g}%" * bool(row["saturated"])
        ends = (f"{row[end]:.8g}" for end in ("least", "greatest"))
        return [
            row["stage"],
            row["place"],
            row["format"],
            *ends,
            unused,
            saturated,
            row["code"][:50],
        ]

    return aligned([_HEADING, *map(cells, rows)]) if rows else "no stage rounds anything"
