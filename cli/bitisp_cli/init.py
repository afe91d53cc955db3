"""`bitisp init`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from bitisp_cli import options
from bitisp_cli.output import emit


def init(
    output: Annotated[Path, Option("--output", "-o", metavar="FILE")] = Path("bitisp.toml"),
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
    as_json: options.Json = False,
) -> None:
    """Write a commented default config."""
    from bitisp import BitispError
    from bitisp.config_template import default_config_text
    from bitisp.io.files import write_files

    if output.exists() and not force:
        raise BitispError(f"{output} exists already; --force replaces it")
    write_files({output: default_config_text()})
    emit({"output": output}, f"wrote {output}", as_json=as_json)
