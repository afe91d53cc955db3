"""`bitisp calibrate`: the table of its commands."""

import typer

calibrate = typer.Typer(help="Fit a stage's parameters to a camera.", no_args_is_help=True)
