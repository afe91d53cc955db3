"""`bitisp cct`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from bitisp_cli import options
from bitisp_cli.output import emit, note

if TYPE_CHECKING:
    from bitisp.analysis.cct import Estimate
    from bitisp.io.clip import Clip


def cct(
    image: Annotated[Path, Argument(metavar="IMAGE", help="A picture with sRGB primaries.")],
    method: Annotated[
        Literal["highlight", "gamut", "hue-loci", "loci", "all"],
        Option(help="highlight is the most accurate; all lists the others beside it."),
    ] = "highlight",
    lamps: Annotated[
        bool, Option("--lamps", help="gamut: weigh 2800 against 6775 K, not 4000 against 10000.")
    ] = False,
    normalise: Annotated[
        bool, Option("--normalise", help="hue-loci: make the regions' weights sum to 1.")
    ] = False,
    relight: Annotated[
        float | None,
        Option(metavar="KELVIN", help="Print the ccm matrix that moves the picture to this light."),
    ] = None,
    like: Annotated[
        Path | None,
        Option(metavar="IMAGE", help="In place of --relight: the light of this other picture."),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write the relit picture.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the chromaticity diagram, as a PNG.")
    ] = None,
    input_encoding: options.PictureEncoding = None,
    input_bits: options.InputBits = None,
    exposure: options.Exposure = 0.0,
    as_json: options.Json = False,
) -> None:
    """Estimate the colour temperature of the light in a picture."""
    from bitisp import BitispError, Video
    from bitisp.analysis.cct import DAYLIGHT_GAMUTS, LAMP_GAMUTS, estimate
    from bitisp.analysis.cct_plot import chromaticity_plot
    from bitisp.analysis.light import check_kelvin, relit
    from bitisp.analysis.pixels import usable_xyz
    from bitisp.io.clip import ReadOptions, open_clip
    from bitisp.io.files import refuse_overwrite, require_suffix, write_files
    from bitisp.io.write import check_format, encode_picture

    for flag, given, owner in (("--lamps", lamps, "gamut"), ("--normalise", normalise, "hue-loci")):
        if given and method not in (owner, "all"):
            raise BitispError(f"{flag} needs --method {owner}, or all")
    require_suffix(plot, "--plot", ".png")
    if relight is not None:
        check_kelvin(relight)
    if like and relight is not None:
        raise BitispError("give --relight or --like, not both")
    if output and not like and relight is None:
        raise BitispError("--output is the relit picture, which needs --relight or --like")
    if output and plot and output.resolve() == plot.resolve():
        raise BitispError(f"{output} cannot be both the plot and the relit picture")
    if output:
        check_format(Video(8), output.suffix)
    refuse_overwrite([plot, output], [image, like])

    def read(path: Path) -> tuple["Clip", bool, Any, dict[str, "Estimate"]]:
        clip = open_clip(path, ReadOptions(bits=input_bits, exposure=exposure))
        linear = input_encoding == "linear" if input_encoding else clip.bits is None
        xyz = usable_xyz(clip.unit_rgb(note), linear=linear)
        return clip, linear, xyz, estimate(xyz, method, note, lamps=lamps, normalise=normalise)

    if like:
        relight = _modelled(next(iter(read(like)[3].values())).kelvin, "to")
    clip, linear, xyz, estimates = read(image)
    chosen, files = next(iter(estimates)), dict[Path, str | bytes]()

    methods = {name: _fields(found) for name, found in estimates.items()}
    data = {"method": chosen, **methods[chosen], "usable_pixels": len(xyz), "methods": methods}
    lines = [_line(name, found) for name, found in estimates.items()]
    if relight is not None:
        data["relight"], toml = _relight(estimates[chosen].kelvin, relight)
        lines += ["", toml]
    if output:
        video = Video(min(clip.bits or 16, 16))
        codes = relit(
            clip.unit_rgb(lambda _: None), data["relight"]["matrix"], video, linear=linear
        )
        files[output], data["output"] = encode_picture(codes, video, output.suffix), output
    if plot:
        gamuts = LAMP_GAMUTS if lamps else DAYLIGHT_GAMUTS
        files[plot], data["plot"] = chromaticity_plot(xyz, estimates, gamuts, image.name), plot
    write_files(files)
    for path in files:
        note(f"wrote {path}")
    emit(data, "\n".join(lines), as_json=as_json)


def _fields(estimate: "Estimate") -> dict[str, Any]:
    return {"kelvin": estimate.kelvin, "credibility": estimate.credibility, **estimate.details}


def _line(name: str, estimate: "Estimate") -> str:
    credibility = "none" if estimate.credibility is None else f"{estimate.credibility:.2f}"
    details = (f"  {key.replace('_', ' ')} {value:.4f}" for key, value in estimate.details.items())
    return f"{name:<9}  {estimate.kelvin:5.0f} K  credibility {credibility}{''.join(details)}"


def _modelled(kelvin: float, way: str) -> float:
    from bitisp.analysis.light import WARMEST

    if kelvin < WARMEST:
        note(f"relighting {way} {WARMEST} K, the warmest light that is modelled")
    return max(kelvin, WARMEST)


def _relight(estimated: float, target: float) -> tuple[dict[str, Any], str]:
    """The matrix, for JSON and as a section of a config."""
    from bitisp.analysis.light import for_ccm, relight_matrix

    source = _modelled(estimated, "from")
    matrix = for_ccm(relight_matrix(source, target))
    toml = f"[ccm]  # linear sRGB, from {source:.0f} K to {target:.0f} K\nmatrix = {matrix}"
    return {"from_kelvin": source, "to_kelvin": target, "matrix": matrix}, toml
