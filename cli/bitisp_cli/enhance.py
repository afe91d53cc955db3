"""`bitisp enhance`"""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bitisp_cli import options
from bitisp_cli.output import emit, note


def enhance(
    image: Annotated[Path, Argument(metavar="IMAGE", help="An RGB picture, taken as stored.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="The enhanced picture.")
    ] = None,
    white: Annotated[
        float,
        Option(
            "--white",
            "-k",
            metavar="SHARE",
            help="White to mix in, as a share of the mean luminance.",
        ),
    ] = 0.3,
    max_gain: Annotated[
        float | None,
        Option(
            metavar="GAIN",
            help="Multiply saturation by at most this. Default: right to the gamut's edge.",
        ),
    ] = None,
    cube: Annotated[
        Path | None,
        Option(metavar="FILE", help="Bake a .cube for the config's lut3d stage, and measure it."),
    ] = None,
    config_file: options.ConfigFile = None,
    overrides: options.Overrides = None,
    input_bits: options.InputBits = None,
    exposure: options.Exposure = 0.0,
    as_json: options.Json = False,
) -> None:
    """Saturate a picture's colours in Lu′v′, then mix in white."""
    from dataclasses import asdict

    from bitisp import BitispError, Video
    from bitisp.analysis.bake import bake, cube_error, lut3d_config
    from bitisp.analysis.enhance import Enhancement, enhance_picture
    from bitisp.config import read_keys
    from bitisp.io.clip import ReadOptions, open_clip
    from bitisp.io.files import require_suffix, write_files
    from bitisp.io.guard import protect_inputs
    from bitisp.io.write import check_format, encode_picture

    if not output and not cube:
        raise BitispError("nothing to write: give -o for the picture, --cube for a table, or both")
    require_suffix(cube, "--cube", ".cube")
    if (config_file or overrides) and not cube:
        raise BitispError("--config and --set describe the lut3d stage, so they need --cube")
    keys = read_keys(config_file, overrides or ())
    protect_inputs([output, cube], [image], config_file, keys)

    clip = open_clip(image, ReadOptions(bits=input_bits, exposure=exposure))
    config = lut3d_config(keys, clip.bits)
    rgb = clip.unit_rgb(note)
    enhancement = Enhancement.for_picture(rgb, white, math.inf if max_gain is None else max_gain)
    files: dict[Path, str | bytes] = {}
    data: dict[str, Any] = {"white_luminance": enhancement.white}
    lines = [f"white added  {enhancement.white:.4f} of full scale"]

    if output:
        video = Video(max(8, min(clip.bits or 16, 16)))
        for message in check_format(video, output.suffix):
            note(message)
        frame, effect = enhance_picture(rgb, enhancement, video.full_scale)
        files[output] = encode_picture(frame, video, output.suffix)
        data |= {"output": output, **asdict(effect)}
        lines += [
            f"saturation   {effect.saturation_before:.4f} -> {effect.saturation_after:.4f} in u'v'",
            f"clipped      {effect.clipped_share:.1%} of the pixels",
        ]
    if cube:
        size, interpolation = config.lut3d.size, config.lut3d.interpolation
        comment = f"bitisp enhance: white {enhancement.white:.6f}, gain {enhancement.max_gain:g}"
        files[cube] = text = bake(enhancement, size, comment)
        error = cube_error(text, enhancement, rgb, config)
        table = {"size": size, "interpolation": interpolation, "bits": config.bits}
        data |= {"cube": cube, **table, "cube_error": asdict(error)}
        lines.append(
            f"table error  mean {error.mean:.2f}, 99th percentile {error.p99}, max {error.max} "
            f"({config.bits}-bit codes, {size} nodes, {interpolation})"
        )
    write_files(files)
    if max_gain is None:
        note("full saturation makes near-greys vivid, and tables inexact; --max-gain 2 is milder")
    emit(data, "\n".join([*lines, *(f"wrote {path}" for path in files)]), as_json=as_json)
