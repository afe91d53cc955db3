"""`bitisp palette`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bitisp_cli import options
from bitisp_cli.output import emit, note


def palette(
    image: Annotated[Path, Argument(metavar="IMAGE", help="An indexed PNG.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="The reordered PNG.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Reorder a PNG's palette, losslessly, so that neighbouring pixels get close indices."""
    from bitisp.analysis.indexed_png import read_indexed_png
    from bitisp.analysis.palette import predictor_entropies, reorder
    from bitisp.io.files import refuse_overwrite, require_suffix, write_files

    require_suffix(output, "--output", ".png")
    refuse_overwrite([output], [image])
    png = read_indexed_png(image)
    result = reorder(png.indices, png.entries)
    if result.entropy_after > result.entropy_before + 1e-9:
        note("the heaviest path raises the entropy: for prediction, the input's order is better")
    data = {
        "colours": result.used,
        "exact": result.exact,
        "order": result.order.tolist(),
        "weight_before": result.weight_before,
        "weight_after": result.weight_after,
        "entropy_before": result.entropy_before,
        "entropy_after": result.entropy_after,
    }
    lines = [
        f"colours used      {result.used} of {png.entries}",
        f"path weight       {result.weight_before} -> {result.weight_after} "
        + ("(the heaviest possible)" if result.exact else "(by local search)"),
        f"residual entropy  {result.entropy_before:.3f} -> {result.entropy_after:.3f} bits a pixel",
    ]
    renumbered = result.order.argsort().astype("u1")[png.indices]
    was, now = map(predictor_entropies, (png.indices, renumbered))
    data["predictors"] = {name: {"before": was[name], "after": now[name]} for name in was}
    lines += [f"  after {name:10}{was[name]:.3f} -> {now[name]:.3f}" for name in was]
    if output:
        content, before = png.renumbered(result.order, note), image.stat().st_size
        write_files({output: content})
        data |= {"output": output, "bytes_before": before, "bytes_after": len(content)}
        lines += [f"file size         {before} -> {len(content)} bytes", f"wrote {output}"]
    emit(data, "\n".join(lines), as_json=as_json)
