"""`bitisp tonemap`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bitisp_cli import options
from bitisp_cli.output import emit, note

if TYPE_CHECKING:
    from bitisp.io.clip import ReadOptions


def tonemap(
    image: Annotated[Path, Argument(metavar="IMAGE", help="A linear picture, such as an .hdr.")],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help="An 8-bit sRGB picture.")],
    operator: Annotated[
        str,
        Option(
            metavar="NAME",
            help="durand, dodge-burn, fattal, lcis, retinex, lcrt, layered, foveal, ward, "
            "reinhard-devlin, local_tone or a global curve; or all, for a labelled sheet.",
        ),
    ] = "durand",
    parameters: Annotated[
        list[str] | None,
        Option("--param", metavar="NAME=VALUE", help="Of the operator: contrast=20. Repeatable."),
    ] = None,
    as_json: options.Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Try a tone operator in floating point, or all of them beside what the hardware can do."""
    from bitisp import BitispError, Video
    from bitisp.io.clip import open_clip
    from bitisp.io.files import refuse_overwrite, write_files
    from bitisp.io.write import check_format, encode_picture
    from bitisp.tonemap import operators
    from bitisp.tonemap.base import Picture
    from bitisp_cli.progress import progress_display

    is_sheet = operator.lower() == "all"
    if is_sheet and parameters:
        raise BitispError("--param is for one operator, not for all")
    if reading.exposure:
        raise BitispError("--exposure would change nothing: each operator finds its own")
    chosen = (
        operators.every_operator()
        if is_sheet
        else {operator.lower(): operators.make_operator(operator, parameters or ())}
    )
    check_format(Video(8), output.suffix)
    refuse_overwrite([output], [image])
    clip = open_clip(image, reading)
    if not clip.bits:
        clip.note_other_frames(note)
    elif reading.encoding == "linear" and not clip.pattern:
        note("pixels are taken as linear; a picture after gamma needs --input-encoding srgb")
    picture = Picture.of(clip.unit_rgb(note) if clip.bits else next(clip.floats(note)))

    shown, done = {}, [0.0]
    with progress_display() as progress:
        for name, each in chosen.items():
            done[0] = 0
            progress(name, lambda: done[0])
            linear = operators.tonemap(picture, each, lambda share: done.__setitem__(0, share))
            shown[name] = operators.thumbnail(linear) if is_sheet else operators.as_srgb(linear)
    codes = operators.sheet(shown) if is_sheet else shown[name]
    write_files({output: encode_picture(codes.astype("u2"), Video(8), output.suffix)})
    data = {"output": output, "operators": {n: each.model_dump() for n, each in chosen.items()}}
    emit(
        data, f"wrote {output}: {f'{len(chosen)} operators' if is_sheet else name}", as_json=as_json
    )
