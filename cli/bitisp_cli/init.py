"""`bitisp init`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from bitisp_cli import options
from bitisp_cli.output import emit, note


def init(
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The config to write.")
    ] = Path("bitisp.toml"),
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
) -> None:
    """Write a commented default config."""
    from bitisp import BitispError
    from bitisp.config import load_config
    from bitisp.config.template import default_config_text
    from bitisp.io.config_edit import changed_keys
    from bitisp.io.files import write_files
    from bitisp.io.guard import protect_inputs

    if output.exists() and not force:
        raise BitispError(f"{output} exists already; --force replaces it")
    config = load_config(None, overrides or ())
    protect_inputs([output], [], None, config.to_dict())
    for message in config.notes(whole="stages" in config.to_dict()):  # else the input chooses them
        note(message)
    write_files({output: default_config_text(changed_keys(config.to_dict(), {}, output.parent))})
    emit({"output": output}, f"wrote {output}", as_json=as_json)
