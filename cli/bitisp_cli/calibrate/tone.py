"""`bitisp calibrate tone`"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bitisp_cli import options
from bitisp_cli.output import emit, note

if TYPE_CHECKING:
    from bitisp.io.clip import ReadOptions


def tone(
    image: Annotated[Path, Argument(metavar="IMAGE", help="A picture of a typical scene.")],
    curve: Annotated[
        str,
        Option(
            metavar="NAME",
            help="reinhard, reinhard-devlin, tumblin-rushmeier, zhang-lucchese, equalise, ward, "
            "qiu-duan or pardo-sapiro.",
        ),
    ] = "reinhard",
    parameters: Annotated[
        list[str] | None,
        Option("--param", metavar="NAME=VALUE", help="Of the curve: key=0.25. Repeatable."),
    ] = None,
    config: options.ConfigToUpdate = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="CSV", help="The curve. Default: beside the config."),
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="PNG", help="Its plot. Default: NAME-curve.png, for NAME.csv.")
    ] = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Fit the tone stage's curve to a picture."""
    import tomlkit

    from bitisp import BitispError
    from bitisp.calibrate.config_file import check_outputs, saved_config, starting_keys
    from bitisp.calibrate.tone.chain import tone_config
    from bitisp.calibrate.tone.fit import fit_tone, stage_error
    from bitisp.calibrate.tone.operators import make_operator
    from bitisp.calibrate.tone.plot import plot_curve
    from bitisp.config import read_keys
    from bitisp.intake import input_frames
    from bitisp.io.clip import open_clip
    from bitisp.io.config_edit import changed_keys
    from bitisp.io.files import require_suffix, write_files
    from bitisp.io.guard import IsOurs, protect_others, starts_like
    from bitisp.io.toml import merge

    operator = make_operator(curve, parameters or ())
    chosen: dict[Path, IsOurs] = {}
    named, output = (
        output,
        output or (config.parent / f"{config.stem}-tone.csv" if config else Path("tone-curve.csv")),
    )
    require_suffix(output, "--output", ".csv")
    plot_file = plot or output.with_name(f"{output.stem.removesuffix('-curve')}-curve.png")
    stored = starting_keys(config, [image])
    given = read_keys(None, overrides or ())
    keys = merge(stored, given)
    check_outputs(config, keys, [image], plot_file, output, "tone")

    clip = open_clip(image, reading)
    bits = min(clip.bits, 16) if clip.bits and reading.encoding == "linear" else 16
    chain = tone_config(keys, clip, note, bits=bits, pinned="bits" in given)
    fit = fit_tone(next(input_frames(clip, chain, note)), chain, operator)

    curve_keys = {"tone": {"mode": chain.tone.mode, "file": str(output)}}
    keys = merge(chain.to_dict(), curve_keys)
    changes = changed_keys(keys, stored, (config or Path()).parent)
    files: dict[Path, str | bytes] = {output: fit.csv_text()}
    try:
        files[plot_file] = plot_curve(fit, f"{operator.name} on {image.name}")
    except BitispError as missing:
        if plot:
            raise
        note(f"no plot: {missing}")
    if not named:
        chosen[output] = starts_like(rb"x,y\n0,0\n([\d.e-]{8,},[\d.e-]+\n){10}")
    if not plot and isinstance(picture := files.get(plot_file), bytes):
        chosen[plot_file] = starts_like(re.escape(picture[:54]))  # its size and resolution
    protect_others(chosen, "calibrate tone", "give -o and --plot")
    if config:
        files[config] = saved_config(config, keys, note)
    write_files(files)

    error = stage_error(fit, chain.updated(curve_keys))
    facts = {
        "curve": operator.name,
        "parameters": operator.model_dump(),
        "max_error": error,
        "output": output,
        "plot": plot_file if plot_file in files else None,
        "config": config,
        "changes": changes,
    }
    lines = [
        f"{operator.name}: on greys, the stage is within {error:.2f} output codes of the curve",
        f"wrote {', '.join(map(str, files))}",
    ]
    if not config:
        lines.append(f"put this in a config, or give -c FILE:\n\n{tomlkit.dumps(changes)}".rstrip())
    emit(facts, "\n".join(lines), as_json=as_json)
