"""From a square root back to its code."""

from bitisp.blocks.roots import Roots
from bitisp.fixed import Format
from bitisp_rtl.arithmetic import weigh
from bitisp_rtl.pipe import Net, Pipe


def squared(p: Pipe, roots: Roots, root: Net) -> Net:
    return weigh(p, [root], [root.scaled(-roots.square_bits)], Format.unsigned(roots.fmt.width - 1))
