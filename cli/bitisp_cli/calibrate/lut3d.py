"""`bitisp calibrate lut3d`"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from bitisp_cli import options
from bitisp_cli.output import emit, note

_SIZES = (9, 17, 33)


def lut3d(
    source: Annotated[
        Path,
        Argument(
            metavar="SOURCE", help="A ColorChecker from the camera to correct: a picture, or a CSV."
        ),
    ],
    target: Annotated[
        Path, Argument(metavar="TARGET", help="The same chart from the camera to match.")
    ],
    corners: Annotated[
        list[str] | None,
        Option(
            metavar="X,Y,X,Y,X,Y,X,Y",
            help="The centres of patches 1, 6, 24 and 19. Give it for each picture, source first, "
            "or once if both are framed alike. Default: they are found.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="The .cube. Default: beside the config."),
    ] = None,
    method: Annotated[
        Literal["smooth", "least-volume"],
        Option(help="A thin-plate spline, or the smallest tetrahedron of patches."),
    ] = "smooth",
    size: Annotated[
        int | None,
        Option(metavar="N", help="Nodes on each axis: 9, 17 or 33. Default: lut3d.size."),
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="PNG", help="Draw source, corrected and target.")
    ] = None,
    config_file: options.ConfigToUpdate = None,
    overrides: options.Overrides = None,
    input_encoding: options.InputEncoding = "linear",
    input_bits: options.InputBits = None,
    as_json: options.Json = False,
) -> None:
    """Build a 3D table that gives one camera the colours of another."""
    from bitisp import BitispError
    from bitisp.calibrate.config_file import check_outputs, saved_config, starting_keys
    from bitisp.calibrate.finder import ChartFinder
    from bitisp.calibrate.lut3d.chain import matching_config
    from bitisp.calibrate.lut3d.match import match_cameras
    from bitisp.calibrate.lut3d.patches import read_pair
    from bitisp.calibrate.lut3d.plot import match_plot
    from bitisp.io.clip import ReadOptions
    from bitisp.io.cube import cube_text
    from bitisp.io.files import require_suffix, write_files
    from bitisp.io.guard import protect_others, starts_like
    from bitisp.io.toml import merge

    if size not in (None, *_SIZES):
        raise BitispError(f"--size: the hardware table has 9, 17 or 33 nodes a side, not {size}")
    if config_file and not output:
        output = config_file.parent / f"{config_file.stem}-lut3d.cube"
        protect_others({output: starts_like(rb"#[^\n]*by bitisp's")}, "calibrate lut3d", "give -o")
    require_suffix(output, "--output", ".cube")
    keys = starting_keys(config_file, [source, target], overrides or ())
    check_outputs(config_file, keys, [source, target], plot, output, "lut3d")
    config = matching_config(keys, linear=input_encoding == "srgb")
    nodes = size or config.lut3d.size

    reading = ReadOptions(encoding=input_encoding, bits=input_bits)
    finder = ChartFinder(note)
    patches = read_pair(source, target, corners or [], reading, note, finder)
    match = match_cameras(*patches, nodes, method)

    files: dict[Path, str | bytes] = {**finder.sheet(config_file)}
    if output:
        comment = f"From {source.name} to {target.name}, by bitisp's {method} method"
        files[output] = cube_text(match.grid, comment)
    if plot:
        files[plot] = match_plot(match, linear=input_encoding == "srgb")
    if config_file:
        keys = merge(config.to_dict(), {"lut3d": {"file": str(output), "size": nodes}})
        files[config_file] = saved_config(config_file, keys, note)
    write_files(files)

    scores = {
        "in_sample": ("in sample, through the table", match.gains(match.corrected)),
        "leave_one_out": ("leave one out", match.gains(match.left_out)),
        "leave_one_out_table": (
            "leave one out, through the table",
            match.gains(match.left_out_table),
        ),
    }
    lines = [f"{f'gain of {method}, {nodes} nodes':34}{'R':>8}{'G':>8}{'B':>8}{'overall':>9}"]
    for label, gains in scores.values():
        r, g, b, overall = ("-" if part is None else f"{part:.1%}" for part in gains.values())
        lines.append(f"{label:34}{r:>8}{g:>8}{b:>8}{overall:>9}")
    lines += [f"wrote {path}" for path in files]
    left_out = (match.gains(each)["overall"] for each in (match.left_out, match.left_out_table))
    if any(gain is not None and gain <= 0 for gain in left_out):
        note(
            "a leave-one-out gain is 0 or less, so the table is unlikely to help other colours; "
            "check that both inputs hold the same patches, under the same light"
        )
    if not output:
        note("no table was written; -o FILE.cube writes it")
    facts = {"method": method, "size": nodes, "output": output, "plot": plot, "config": config_file}
    gain = {key: gains for key, (_, gains) in scores.items()}
    emit({**facts, "gain": gain}, "\n".join(lines), as_json=as_json)
