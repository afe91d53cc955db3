"""`bitisp ports`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bitisp_cli import options
from bitisp_cli.output import emit, note


def ports(
    rtl: options.Rtl = None,
    more: Annotated[list[Path] | None, Argument(metavar="FILE", hidden=True)] = None,
    top: options.Top = None,
    includes: options.Includes = None,
    defines: options.Defines = None,
    parameters: options.Parameters = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: print the map.")
    ] = None,
    config_file: options.ConfigFile = None,
    overrides: options.Overrides = None,
    stages: options.Stages = None,
    as_json: options.Json = False,
) -> None:
    """Draft a port map for your own RTL, from the names and widths of its ports."""
    from dataclasses import asdict

    from bitisp import BitispError, Config
    from bitisp.config import narrowed, read_keys
    from bitisp.io.files import require_suffix, write_files
    from bitisp.io.guard import protect_inputs
    from bitisp_cli.verification import user_rtl
    from bitisp_sim.portmap.draft import draft_port_map
    from bitisp_sim.targets.inspection import inspect_rtl

    sources = [*(rtl or ()), *(more or ())]
    if not (design := user_rtl(sources, top, None, includes, defines, parameters)):
        raise BitispError("name the design: --rtl FILE --top NAME")
    keys = read_keys(config_file, overrides or ())
    protect_inputs([output], sources, config_file, keys)
    require_suffix(output, "--output", ".toml")
    found = inspect_rtl(design, ports_only=True)
    for message in found.notes:
        note(message)
    text = draft_port_map(found.ports, Config.for_own_model(narrowed(keys, stages or ())))
    note("this is a guess from the names: check it, and give it to `bitisp verify --ports`")
    facts = {"ports": [*map(asdict, found.ports)], "text": text, "output": output}
    if output:
        write_files({output: text})
    emit(facts, f"wrote {output}" if output else text.removesuffix("\n"), as_json=as_json)
