"""`bitisp compare`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

from typer import Argument, Exit, Option

from bitisp_cli import options
from bitisp_cli.output import emit, note

if TYPE_CHECKING:
    from bitisp.analysis.compare import Difference


def compare(
    first: Annotated[Path, Argument(metavar="A", help="A picture, raw or dump: the reference.")],
    second: Annotated[Path, Argument(metavar="B", help="Another.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Draw where they differ.")
    ] = None,
    raw: options.Raw = None,
    stride: options.Stride = None,
    skip: options.Skip = 0,
    input_bits: options.InputBits = None,
    input_encoding: options.PictureEncoding = None,
    as_json: options.Json = False,
) -> None:
    """Say how two pictures differ. Exits with 0 if they are equal, and 1 if not."""
    import filecmp
    from functools import cache
    from importlib.util import find_spec

    from bitisp import BitispError, Video
    from bitisp.analysis.compare import Difference, on_one_scale, open_pair
    from bitisp.io.clip import ReadOptions
    from bitisp.io.files import refuse_overwrite, write_files
    from bitisp.io.source import Unread
    from bitisp.io.write import check_format, encode_picture

    refuse_overwrite([output], [first, second])
    if output:
        check_format(Video(8), output.suffix)
    clips = open_pair((first, second), ReadOptions(raw, stride, bits=input_bits, skip=skip))
    unread: list[str] = []

    @cache
    def hear(message: str) -> None:
        note(message)
        if isinstance(message, Unread):
            unread.append(message)

    def unlike(what: str, values: list[Any]) -> NoReturn:
        text = f"DIFFERENT {what}: {first} is {values[0]}, and {second} is {values[1]}"
        emit({"equal": False, what: values}, text, as_json=as_json)
        if output:
            note(f"{output} is not written, as pictures of different {what} have no difference")
        raise Exit(1)

    if all(patterns := [clip.pattern for clip in clips]) and patterns[0] != patterns[1]:
        unlike("patterns", patterns)
    frames, full_scale = on_one_scale(clips, hear)
    encoding: str | None = input_encoding or ("srgb" if all(c.bits for c in clips) else "linear")
    if any(clip.stored != "rgb" for clip in clips):
        encoding = None
    elif not find_spec("colour"):
        note("colour differences need the [colour] extra")
        encoding = None

    found = Difference(full_scale, encoding)
    for a, b in zip(*frames, strict=False):
        if a.shape != b.shape:
            unlike("shapes", [f"{f.shape[1]}x{f.shape[0]}x{f[0, 0].size}" for f in (a, b)])
        found.add(a, b)
    counts = [clip.frame_count for clip in clips]
    equal = not found.first and counts[0] == counts[1]
    if equal and unread and not filecmp.cmp(first, second, shallow=False):
        raise BitispError(f"what was read is equal, but that is not all there is: {unread[0]}")
    lines = _lines(found) if found.first else [f"{found.pixels:,} pixels are equal"]
    if counts[0] != counts[1]:
        lines.insert(
            0, f"they have {counts[0]} and {counts[1]} frames; of the first {min(counts)}:"
        )
    if output and found.picture is not None:
        write_files({output: encode_picture(found.picture.astype("u2"), Video(8), output.suffix)})
        lines.append(f"wrote {output}")
    names = "pixels", "samples", "differing_pixels", "differing_samples", "full_scale", "first"
    data: dict[str, Any] = {"equal": equal, "frames": counts}
    data |= {name: getattr(found, name) for name in (*names, "mean_error", "psnr")}
    data |= {"max_error": max(found.greatest, -found.least), **found.colours, "output": output}
    emit(data, f"{'EQUAL' if equal else 'DIFFERENT'}: " + "\n  ".join(lines), as_json=as_json)
    raise Exit(int(not equal))


def _lines(found: "Difference") -> list[str]:
    from bitisp.analysis.compare import COLOUR_NAMES

    assert found.first
    return [
        f"{found.differing_samples:,} of {found.samples:,} samples differ, in "
        f"{found.differing_pixels:,} pixels ({found.differing_pixels / found.pixels:.2%})",
        "first: frame {frame}, x={x}, y={y}, channel {channel}: {a} and {b}".format(**found.first),
        f"B minus A is {found.least:+g} to {found.greatest:+g}, of a full scale of "
        f"{found.full_scale:g}; mean size {found.mean_error:.4g}, PSNR {found.psnr:.2f} dB",
        *(
            f"{COLOUR_NAMES[name]:6} mean {size['mean']:.3f}, greatest {size['max']:.3f}"
            for name, size in found.colours.items()
        ),
    ]
