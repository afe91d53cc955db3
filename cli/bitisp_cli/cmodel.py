"""`bitisp cmodel`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from bitisp_cli import options
from bitisp_cli.output import emit, note


def cmodel(
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to fill.")],
    config_file: options.ConfigFile = None,
    overrides: options.Overrides = None,
    stages: options.Stages = None,
    prefix: options.Prefix = "bitisp",
    force: options.Force = False,
    as_json: options.Json = False,
    *,
    plugins: tuple[Path, ...],
) -> None:
    """Write the model as plain C, with a DPI-C package and a scoreboard."""
    from bitisp.io.guard import protect_inputs
    from bitisp_cli.hardware import hardware_config
    from bitisp_sim.cmodel.folder import export_cmodel, file_names

    config = hardware_config(config_file, overrides or [], stages)
    protect_inputs([output / name for name in file_names(prefix)], plugins, config_file, {})
    paths = export_cmodel(config, output, prefix=prefix, force=force, note=note)
    lines = [f"wrote {prefix}_model ({', '.join(config.stages)}):", *(f"  {p}" for p in paths)]
    emit({"files": paths}, "\n".join(lines), as_json=as_json)
