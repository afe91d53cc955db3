"""`bitisp run`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bitisp_cli import options

if TYPE_CHECKING:
    from bitisp.io.clip import ReadOptions

Inputs = Annotated[
    list[Path],
    Argument(
        metavar="INPUT", help="Pictures, raws, HDR files or Y4M videos; or `-`, for standard input."
    ),
]
Output = Annotated[
    str,
    Option(
        "--output",
        "-o",
        metavar="OUT",
        help="A .png, .ppm, .pgm, .tif, .npy, .jpg or .bmp file, which is numbered when there "
        "are several frames; or a folder. For video, a .y4m, .raw, .rgb or .yuv file; or `-`, "
        "for Y4M on standard output.",
    ),
]
Fps = Annotated[
    str | None,
    Option(
        metavar="RATE", help="Of a video: 30, 29.97 or 30000/1001. Default: the input's, or 25."
    ),
]
RawOutput = Annotated[
    bool, Option("--raw-output", help="With `-o -`, write raw frames in place of Y4M.")
]


def run(
    inputs: Inputs,
    output: Output,
    config_file: options.ConfigFile = None,
    overrides: options.Overrides = None,
    stages: options.Stages = None,
    as_video: options.AsVideo = False,
    fps: Fps = None,
    raw_output: RawOutput = False,
    engine: options.Engine = None,
    each_stage: Annotated[
        Path | None, Option(metavar="DIR", help="Also write each stage's output there.")
    ] = None,
    ranges: Annotated[
        bool, Option("--ranges", help="At each rounding: the range, unused bits and saturation.")
    ] = False,
    force: options.Force = False,
    as_json: options.Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Run pictures or video through the golden model."""
    from functools import cache

    from bitisp import BitispError
    from bitisp.config import read_keys
    from bitisp_cli.output import note
    from bitisp_cli.run.job import Job
    from bitisp_cli.run.pictures import Pictures
    from bitisp_cli.run.places import Protection, places
    from bitisp_cli.run.shots import open_inputs, plan_shots
    from bitisp_cli.run.video import video_output

    if ranges and engine not in (None, "numpy"):
        raise BitispError(f"--ranges watches the NumPy engine, and not --engine {engine}")
    say = cache(note)  # each thing once, however many frames it holds for
    keys = read_keys(config_file, overrides or ())
    protection = Protection(inputs, config_file, keys, force)
    video = video_output(output, fps, reading.matrix, is_raw=raw_output, as_json=as_json)
    if video:
        protection.check([video.path])
    elif fps:
        say("--fps is only for an output that is a video")
    clips = open_inputs(inputs, reading)
    sink = video or Pictures(output, clips, protection, as_video=as_video)
    shots = plan_shots(keys, clips, stages or (), say, as_video=as_video)
    photograph = any(clip.bits == 8 and not (clip.grey or clip.is_dump) for clip in clips)
    if photograph and reading.encoding == "linear" and not ("stages" in keys or stages):
        say("pixels are taken as linear; for an ordinary photograph, give --preset photo")
    job = Job(shots, sink, each_stage, say, keeps_records=as_json, with_ranges=ranges)
    job.run(places(sink.names, shots, each_stage, protection), engine, is_whole=not stages)
    is_video = as_video or video is not None or clips[0].is_pipe or clips[0].is_planar
    job.report(as_json=as_json, with_rate=is_video)
