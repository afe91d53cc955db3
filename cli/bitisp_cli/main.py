"""The entry point: the table of commands, and the exit status."""

import json
import sys

import typer

from bitisp_cli import cct, enhance, init, palette, rom, rtl, run, synth, vectors, verify
from bitisp_cli.calibrate import calibrate

app = typer.Typer(
    help="A bit-accurate camera pipeline: golden model, RTL, and the proof that they agree.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(init.init)
app.command()(run.run)
app.command()(verify.verify)
app.command()(rtl.rtl)
app.command()(rom.rom)
app.command()(vectors.vectors)
app.command()(synth.synth)
app.add_typer(calibrate, name="calibrate")
app.command()(cct.cct)
app.command()(enhance.enhance)
app.command()(palette.palette)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"bitisp {version('bitisp')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


def _cause(error: Exception) -> str:
    """One line; or nothing, if there was no command and the help has been shown."""
    from bitisp import BitispError

    if isinstance(error, typer.TyperException):
        return " ".join(error.format_message().split())
    if not isinstance(error, BitispError | OSError):
        sys.excepthook(type(error), error, error.__traceback__)  # a bug, but not a mismatch
    return str(error)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done or matched, 1 on a mismatch, 2 on bad input or a missing tool."""
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        status = app(arguments, prog_name="bitisp", standalone_mode=False)
    except Exception as error:
        if cause := _cause(error):
            print(f"error: {cause}", file=sys.stderr)
        if "--json" in arguments:
            failed = {"passed": False} if arguments[0] == "verify" else {}
            print(json.dumps({**failed, "error": cause}))
        status = 2
    sys.exit(status or 0)
