"""Tables for programs and spreadsheets, which want signed numbers rather than packed words."""

from itertools import count

from bitisp.fixed import Table
from bitisp.rom.names import check_name

_PER_LINE = 8


def c_array(table: Table, name: str, *, header: bool) -> str:
    """A C99 array of the narrowest type that fits: static in a header, external in a source."""
    check_name(name, "C")
    bits = next(8 << n for n in count() if table.fmt.width <= 8 << n)
    kind = f"{'' if table.fmt.sign else 'u'}int{bits}_t"
    macro = name.upper()
    if table.columns == 1:
        shape, entries = "", [str(value) for value in table.rows[:, 0].tolist()]
        lines = [", ".join(entries[at : at + _PER_LINE]) for at in range(0, table.depth, _PER_LINE)]
    else:
        shape = f"[{table.columns}]"
        lines = ["{" + ", ".join(map(str, row)) + "}" for row in table.rows.tolist()]
    body = ",\n    ".join(lines)
    text = f"""\
#include <stdint.h>

#define {macro}_DEPTH {table.depth}
#define {macro}_FRAC_BITS {table.fmt.frac_bits}

{"static " if header else ""}const {kind} {name}[{macro}_DEPTH]{shape} = {{
    {body}
}};
"""
    return f"#ifndef {macro}_H\n#define {macro}_H\n\n{text}\n#endif\n" if header else text


def column_names(columns: int) -> list[str]:
    names = {1: ["value"], 3: ["r", "g", "b"]}.get(columns)
    return names or [f"value_{column}" for column in range(columns)]


def csv_rows(table: Table) -> str:
    rows = (",".join(map(str, [at, *row])) for at, row in enumerate(table.rows.tolist()))
    return "\n".join([",".join(["address", *column_names(table.columns)]), *rows, ""])
