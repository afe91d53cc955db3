"""`bitisp run`"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bitisp_cli import options
from bitisp_cli.output import emit, note

if TYPE_CHECKING:
    from bitisp import Config
    from bitisp.io.clip import Clip, ReadOptions
    from bitisp.io.source import Note
    from bitisp.video import Frame

Inputs = Annotated[list[Path], Argument(metavar="INPUT", help="Pictures, raws or HDR files.")]
Output = Annotated[
    str,
    Option(
        "--output",
        "-o",
        metavar="OUT",
        help="A .png, .ppm, .pgm, .tif, .npy, .jpg or .bmp file, which is numbered when there "
        "are several frames; or a folder.",
    ),
]


def run(
    inputs: Inputs,
    output: Output,
    config_file: options.ConfigFile = None,
    overrides: options.Overrides = None,
    stages: options.Stages = None,
    as_video: options.AsVideo = False,
    engine: options.Engine = None,
    each_stage: Annotated[
        Path | None, Option(metavar="DIR", help="Also write each stage's output there.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Run pictures through the golden model."""
    import numpy as np

    from bitisp import Pipeline
    from bitisp.config import read_keys
    from bitisp.intake import check_video, configure
    from bitisp.io.clip import open_clip
    from bitisp.io.destination import all_or_none, names_a_file, output_paths
    from bitisp.io.guard import protect_inputs, protect_others
    from bitisp.io.write import check_format, is_runs_png, marked_png, write_bands
    from bitisp_cli.each_stage import stage_files, write_stages

    say = cache(note)  # each thing once, however many frames it holds for
    keys = read_keys(config_file, overrides or ())
    clips = [open_clip(path, reading) for path in inputs]
    paths = output_paths(output, clips, as_video=as_video)
    protect_inputs(paths, inputs, config_file, keys)
    in_folder = not names_a_file(output)
    are_named_by_us = in_folder or (len(paths) > 1 and paths[0].suffix.lower() == ".png")
    if are_named_by_us and not force:
        protect_others(dict.fromkeys(paths, is_runs_png), "run", "give --force")
    shots = [clips] if as_video else [[clip] for clip in clips]
    configs = [configure(keys, shot[0], say, stages or ()) for shot in shots]
    for shot, config in zip(shots, configs, strict=True):
        check_video(shot, config)
    photograph = any(clip.bits == 8 and not (clip.grey or clip.is_dump) for clip in clips)
    if photograph and reading.encoding == "linear" and not ("stages" in keys or stages):
        say("pixels are taken as linear; for an ordinary photograph, give --preset photo")
    frame_configs = [
        config
        for shot, config in zip(shots, configs, strict=True)
        for clip in shot
        for _ in range(clip.frame_count)
    ]
    inner = [
        stage_files(each_stage, path, config) if each_stage else []
        for path, config in zip(paths, frame_configs, strict=True)
    ]
    inner_paths = [path for files in inner for path, _ in files]
    protect_inputs(inner_paths, inputs, config_file, keys)
    if not force:
        protect_others(
            {p: is_runs_png for p in inner_paths if p.suffix == ".png"}, "run", "give --force"
        )
    pixels = _job_sizes(shots, configs, as_video=as_video)
    records: list[dict[str, object]] = []
    with all_or_none(each_stage or paths[0].parent), all_or_none(paths[0].parent) as create:
        for shot, config in zip(shots, configs, strict=True):
            pipeline = Pipeline.for_job(config, pixels[_key(config)], engine)
            for message in [
                *pipeline.notes,
                *config.notes(whole=not stages),
                *check_format(pipeline.output, paths[0].suffix),
            ]:
                say(message)
            for clip, frame, is_still in _frames(config, shot, say, as_video=as_video):
                path, size = paths[len(records)], pipeline.output_size(clip.width, clip.height)
                bands: Iterable[Frame]
                if files := inner[len(records)]:
                    trace = pipeline.trace_still if is_still else pipeline.trace
                    bands = [write_stages(trace(frame), files, create)]
                else:
                    bands = (
                        pipeline.process_in_bands(frame) if is_still else [pipeline.process(frame)]
                    )
                with create(path) as file:
                    if in_folder:
                        file.write(marked_png(np.concatenate(list(bands)), pipeline.output))
                    else:
                        write_bands(file, bands, size, pipeline.output, path.suffix)
                records.append(
                    {
                        "input": clip.path,
                        "output": path,
                        "width": size[0],
                        "height": size[1],
                        "bits": pipeline.output.bits,
                        "stages": config.stages,
                        "statistics": pipeline.statistics,
                        "each_stage": [path for path, _ in files],
                    }
                )
    if len(paths) == 1:
        text = f"wrote {paths[0]}: {size[0]}x{size[1]}, {pipeline.output}, through "
        text += ", ".join(config.stages)
    else:
        text = f"wrote {len(paths)} frames: {paths[0]} to {paths[-1]}"
    text += f"\nwrote {len(inner_paths)} files of the stages to {each_stage}" * bool(each_stage)
    emit({"frames": records}, text, as_json=as_json)


def _key(config: "Config") -> tuple[object, ...]:
    """Configs that agree in this share their compiled stages."""
    return config.stages, config.bits


def _job_sizes(
    shots: Sequence[Sequence["Clip"]], configs: Sequence["Config"], *, as_video: bool
) -> Counter[tuple[object, ...]]:
    """How many pixels pass through each chain."""
    from bitisp import Pipeline

    pixels: Counter[tuple[object, ...]] = Counter()
    for shot, config in zip(shots, configs, strict=True):
        for clip in shot:
            is_still = not as_video and clip.frame_count == 1
            passes = Pipeline(config).settling_frames if is_still else clip.frame_count
            pixels[_key(config)] += passes * clip.width * clip.height
    return pixels


def _frames(
    config: "Config", clips: Sequence["Clip"], say: "Note", *, as_video: bool
) -> Iterator[tuple["Clip", "Frame", bool]]:
    """Each input frame, and whether it is a still."""
    from bitisp.intake import input_frames

    for clip in clips:
        for frame in input_frames(clip, config, say):
            yield clip, frame, not as_video and clip.frame_count == 1
