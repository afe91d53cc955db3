"""Palette reordering on photographs, beside a bound on the best path and a sort by luminance.

The photographs, from the folder that BITISP_DATA names, are cut to 256 colours by Pillow.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bitisp.analysis.indexed_png import read_indexed_png
from bitisp.analysis.palette import adjacency, reorder, residual_entropy, transitions


def upper_bound(weights):
    """No path is heavier: it is the best connected tour with one more node and fractional edges."""
    closed = np.pad(weights, (0, 1))
    a, b = np.triu_indices(len(closed), 1)
    edges = np.tile(np.arange(len(a)), 2)
    rules = [LinearConstraint(coo_array((np.ones(len(edges)), (np.append(a, b), edges))), 2, 2)]
    while True:
        found = milp(-closed[a, b], constraints=rules, bounds=(0, 1))
        taken = found.x > 1e-6
        graph = coo_array((found.x[taken], (a[taken], b[taken])), shape=closed.shape)
        loops, loop_of = connected_components(graph, directed=False)
        if loops == 1:
            return -found.fun
        for inside in loop_of == np.arange(loops)[:, None]:
            rules.append(LinearConstraint(inside[a] & inside[b], ub=inside.sum() - 1))


def main():
    print("| Picture | Weight, of the bound | Entropy before | After | By luminance | File size |")
    print("|---|--:|--:|--:|--:|--:|")
    for photo in sorted(Path(os.environ["BITISP_DATA"], "photos").glob("*.png")):
        picture = Image.open(photo).quantize(256)
        with TemporaryDirectory() as folder:
            path = Path(folder, "indexed.png")
            picture.save(path)
            png, size = read_indexed_png(path), path.stat().st_size
        result, counts = reorder(png.indices, png.entries), transitions(png.indices, png.entries)
        by_luminance = np.argsort(np.reshape(picture.getpalette(), (-1, 3)) @ (0.299, 0.587, 0.114))
        print(
            f"| {photo.stem} | {result.weight_after / upper_bound(adjacency(counts)):.2%} "
            f"| {result.entropy_before:.2f} | {result.entropy_after:.2f} "
            f"| {residual_entropy(counts, by_luminance):.2f} "
            f"| {len(png.renumbered(result.order, print)) / size - 1:+.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
