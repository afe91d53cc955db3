"""`bitisp calibrate`: the table of its commands."""

import typer

from bitisp_cli.calibrate import awb, ccm, lut3d, tone

calibrate = typer.Typer(help="Fit a stage's parameters to a camera.", no_args_is_help=True)
calibrate.command()(ccm.ccm)
calibrate.command()(awb.awb)
calibrate.command()(lut3d.lut3d)
calibrate.command()(tone.tone)
