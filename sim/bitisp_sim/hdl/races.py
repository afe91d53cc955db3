"""Results that depend on the order in which a simulator runs the blocks of one clock edge."""

from collections.abc import Iterator

from bitisp_sim.hdl.finding import Finding, mention, place_of
from bitisp_sim.hdl.flow.clocks import BENCH, Clocking, clock_edges
from bitisp_sim.hdl.flow.design import Design
from bitisp_sim.hdl.flow.graph import Flow, Masks, Net, Process, Write, is_combinational, reach
from bitisp_sim.hdl.syntax_tree import Node, name_of


def races(design: Design, clocks: Clocking) -> Iterator[Finding]:
    for process in design.processes:
        if process.edges:
            written: dict[Net, list[Write]] = {}
            for write in process.writes:
                if write.is_blocking and not clocks.only_resets(write):
                    written.setdefault(write.net, []).append(write)
            for writes in written.values():
                yield from _blocking(design, clocks, writes)
            yield from _derived_clock(design, clocks, process)


def _changed_by(writes: list[Write]) -> Masks:
    mask = 0
    for write in writes:
        mask |= write.mask
    return reach({writes[0].net: mask}, is_combinational)


def _blocking(design: Design, clocks: Clocking, writes: list[Write]) -> Iterator[Finding]:
    """`writes` are those of one block to one variable."""
    net, tree = writes[0].net, design.tree
    changed, remedy = _changed_by(writes), f"assign {net.name} with <="
    if _racing_read(design, clocks, writes[0], changed):
        for write in {write.mask: write for write in reversed(writes)}.values():
            if found := _racing_read(design, clocks, write, _changed_by([write])):
                source, node = found
                route = f", through {source.name}," if source.name != net.name else ""
                text = (
                    f"{net.name} is written with = and read{route} on the same clock edge "
                    f"{mention(tree, node)}, so the result depends on which runs first"
                )
                yield Finding("race", place_of(tree, write.node), text, remedy, forbids_pass=True)
                return
    outputs = [name_of(n.variable) for n in changed if n.variable and n in design.outputs]
    if outputs:
        text = (
            f"{net.name} is written with = on a clock edge and drives the output {outputs[0]}, "
            "so a clocked block outside this design would race with it in a simulation"
        )
        place = place_of(tree, writes[-1].node)
        yield Finding("blocking output", place, text, remedy, early_outputs=outputs)


def _racing_read(
    design: Design, clocks: Clocking, write: Write, changed: Masks
) -> tuple[Net, Node] | None:
    when = clocks[write.process].instants
    for net, mask in changed.items():
        for flow in net.feeds:
            reader, read = flow.process, flow.term.read
            if not reader.edges or not flow.term.taken & mask:
                continue
            if not read:  # it gates the reader's clock, as that clock moves
                is_race = bool(when & clocks[reader].direct)
            elif reader is write.process:  # the logic between may or may not have followed yet
                is_race = net is not write.net and write.net in read.after
            else:
                is_race = bool(when & clocks[reader].instants)
            if is_race and design.used(flow) & mask and not (read and _is_own_clock(flow)):
                return net, read.node if read else reader.node
    return None


def _is_own_clock(flow: Flow) -> bool:
    """A block that reads its own clock runs only after that has changed."""
    return any(edge[:2] == flow.term[:2] for edge in clock_edges(flow.process))


def _derived_clock(design: Design, clocks: Clocking, process: Process) -> Iterator[Finding]:
    """A flip-flop's output clocks the block, which reads data that the first clock changes."""
    clock = clocks[process]
    if clock.direct or not clock.dividers:
        return
    first = {(edge, 0) for edge, _ in clock.instants}
    resets = {edge.net for edge in process.edges}
    data: Masks = {}
    for flow in process.reads:
        if flow.term.net not in resets and (used := design.used(flow)):
            data[flow.term.net] = data.get(flow.term.net, 0) | used
    for net, mask in reach(data, is_combinational, backward=True).items():
        writers = {write.process for write in net.writes if write.mask & mask}
        if (net in design.inputs and BENCH in first and not clocks.is_reset(net)) or any(
            writer.edges and clocks[writer].direct & first for writer in writers
        ):
            divider, tree = clock.dividers[-1], design.tree
            why = (
                "the simulation takes its old value, and the netlist its new one"
                if divider.is_blocking
                else "in hardware, the skew between the clocks decides which value it takes"
            )
            text = (
                f"{divider.net.name} clocks the block {mention(tree, process.node)}, which reads "
                f"{net.name} as it changes: {why}"
            )
            remedy = f"use {divider.net.name} as a clock enable"
            place = place_of(tree, divider.node)
            yield Finding("derived clock", place, text, remedy, forbids_pass=divider.is_blocking)
            return
