"""`bitisp rom`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bitisp_cli import options
from bitisp_cli.output import emit, note

if TYPE_CHECKING:
    from bitisp.fixed import Table


def rom(
    table: Annotated[
        str | None,
        Argument(metavar="TABLE", help="Such as gamma, lut3d, tone or ccm. Default: list them."),
    ] = None,
    form: Annotated[
        str | None,
        Option(
            "--format",
            metavar="FORMAT",
            help="memh, memb, coe, mif, ihex, lattice, gowin, c, verilog, vhdl or csv. "
            "Default: by the output's suffix.",
        ),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: print the table.")
    ] = None,
    name: Annotated[
        str | None,
        Option(
            "--name",
            metavar="NAME",
            help="Of the C array, Verilog module or VHDL entity. Default: TABLE_rom.",
        ),
    ] = None,
    config: options.ConfigFile = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
) -> None:
    """Write a table as a memory file, or as C, Verilog or VHDL."""
    from bitisp import BitispError
    from bitisp.config import read_keys
    from bitisp.io.files import write_files
    from bitisp.io.guard import protect_inputs
    from bitisp.rom.formats import describe, format_for, rom_text
    from bitisp.rom.tables import all_tables, find_table

    keys = read_keys(config, overrides or ())
    if table is None:
        tables = all_tables(keys)
        if output or form or name:
            raise BitispError(f"name a table: {', '.join(each.name for each in tables)}")
        lines = [f"{each.name:20}{describe(each):38}{each.doc}" for each in tables]
        emit({"tables": [_facts(each) for each in tables]}, "\n".join(lines), as_json=as_json)
        return

    found = find_table(keys, table.lower(), note)
    protect_inputs([output], [], config, keys)
    form = form.lower() if form else format_for(output, note) if output else "memh"
    text = rom_text(found, form, name=name, header=not output or output.suffix.lower() != ".c")
    facts = _facts(found) | {"format": form}
    if output:
        write_files({output: text})
        summary = f"wrote {output}: {found.name} as {form}, {describe(found)}"
        emit(facts | {"output": output}, summary, as_json=as_json)
    else:
        emit(facts | {"text": text}, text.removesuffix("\n"), as_json=as_json)


def _facts(table: "Table") -> dict[str, Any]:
    return {
        "table": table.name,
        "depth": table.depth,
        "width": table.width,
        "columns": table.columns,
        "signed": table.fmt.sign,
        "frac_bits": table.fmt.frac_bits,
    }
