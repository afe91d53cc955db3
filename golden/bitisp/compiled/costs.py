"""Whether compiling a chain pays for itself. Only the ratios of these times matter."""

from bitisp.compiled.chain import CompiledChain, runtime_source, thread_count
from bitisp.compiled.compiler import find_compiler
from bitisp.compiled.kernel import Kernel

OPERATION, LOOK_UP = 0.25e-9, 1.5e-9
"""What the engine c saves on NumPy, in seconds for each pixel."""
START, LINE = 0.1, 1e-3
"""The compiler's seconds for a file, and for each line of it."""


def _saved(kernel: Kernel) -> float:
    planes = (node for node in kernel.program.nodes if node.is_plane)
    histograms = sum(sink.kind == "histogram" for sink in kernel.program.sinks)
    return LOOK_UP * histograms + sum(LOOK_UP if n.op == "take" else OPERATION for n in planes)


def pays(chain: CompiledChain, pixels: int) -> bool:
    """For so many pixels, over all frames."""
    compiler, kernels = find_compiler(), [*filter(None, chain.kernels)]
    sources = {runtime_source(), *(kernel.source for kernel in kernels)}
    builds = [START + LINE * s.count("\n") for s in sources if not compiler.has_built(s)]
    waiting = max(*builds, sum(builds) / thread_count()) if builds else 0
    return pixels * sum(map(_saved, kernels)) > waiting
