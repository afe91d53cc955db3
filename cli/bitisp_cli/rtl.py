"""`bitisp rtl`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from bitisp_cli import options
from bitisp_cli.output import emit, note


def rtl(
    output: Annotated[Path, Option("--output", "-o", metavar="DIR")],
    config_file: options.ConfigFile = None,
    overrides: options.Overrides = None,
    stages: options.Stages = None,
    prefix: options.Prefix = "bitisp",
    fixed: options.Fixed = False,
    as_json: options.Json = False,
) -> None:
    """Write the Verilog core, with its register map, C header and project files."""
    from bitisp_cli.hardware import hardware_config
    from bitisp_rtl import export

    config = hardware_config(config_file, overrides, stages, fixed)
    paths = export(config, output, prefix=prefix)
    for stale in sorted(
        {*output.glob(f"{prefix}_regs.*"), *output.glob(f"{prefix}_writes.*")} - {*paths}
    ):
        note(f"{stale} is left from another export, and does not describe this core")
    emit(
        {"top": f"{prefix}_core", "files": paths},
        "\n".join(
            [f"wrote {prefix}_core ({', '.join(config.stages)}):", *(f"  {p}" for p in paths)]
        ),
        as_json=as_json,
    )
