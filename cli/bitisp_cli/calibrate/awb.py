"""`bitisp calibrate awb`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bitisp_cli import options
from bitisp_cli.output import emit, note

if TYPE_CHECKING:
    from bitisp.io.clip import ReadOptions


def awb(
    sources: Annotated[
        list[Path],
        Argument(
            metavar="INPUT",
            help="A ColorChecker under each light, or CSVs with one light's R,G,B a row.",
        ),
    ],
    corners: Annotated[
        list[str] | None,
        Option(
            metavar="X,Y,X,Y,X,Y,X,Y",
            help="The centres of patches 1, 6, 24 and 19: once for all pictures, or once for each.",
        ),
    ] = None,
    plot: Annotated[Path | None, Option(metavar="PNG", help="Draw the lights and line.")] = None,
    config_file: options.ConfigToUpdate = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Fit the colour-temperature line that automatic white balance keeps to."""
    from bitisp.calibrate.awb import angular_error, check_reach, fit_line, gather_lights
    from bitisp.calibrate.capture import applies
    from bitisp.calibrate.chart import parse_corners
    from bitisp.calibrate.config_file import check_outputs, saved_config, starting_keys
    from bitisp.calibrate.plots import line_plot
    from bitisp.io.files import write_files

    keys = starting_keys(config_file, sources, overrides or ())
    check_outputs(config_file, keys, sources, plot)
    places = [parse_corners(text) for text in corners or ()]
    lights, labels, config = gather_lights(sources, places, keys, reading, note)
    check_reach(lights, note)
    line = fit_line(lights)
    config = config.updated({"awb": {"mode": "auto", **line.keys}})
    if not applies(config, "awb"):
        note("awb is bypassed or not in `stages`, so the line has no effect yet")

    files: dict[Path, str | bytes] = {}
    if config_file:
        files[config_file] = saved_config(config_file, config.to_dict(), note)
    if plot:
        files[plot] = line_plot(lights, labels, line)
    write_files(files)

    errors = angular_error(line.gains(lights), lights)
    data = line.keys | {
        "lights": len(lights),
        "mean_degrees": errors.mean(),
        "max_degrees": errors.max(),
        "written": list(files),
    }
    text = [
        *(f"{key} = {value}" for key, value in line.keys.items()),
        f"{len(lights)} lights, {errors.mean():.2f}° from the line on average "
        f"and {errors.max():.2f}° at most",
        *(f"wrote {path}" for path in files),
    ]
    emit(data, "\n".join(text), as_json=as_json)
