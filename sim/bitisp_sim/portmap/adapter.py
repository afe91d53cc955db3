"""The Verilog module that fits a design's ports to the harness."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bitisp.stage import Stage
from bitisp_rtl.emit.port import Port
from bitisp_sim.hdl.text import hdl_templates
from bitisp_sim.portmap.binding import Binding
from bitisp_sim.portmap.finder import Bits
from bitisp_sim.portmap.streams import Stream

_BUS_INPUTS = {
    "awaddr": "awaddr",
    "awvalid": "awvalid",
    "wdata": "wdata",
    "wvalid": "wvalid",
    "wstrb": "~0",
    "bready": "1",
    "rready": "1",
}


def statistic_ports(binding: Binding) -> list[tuple[str, str, Port]]:
    """(stage, statistic, port), in the order of the harness's `statistics`, lowest first."""
    return [
        (stage, name, port)
        for stage, ports in binding.statistics.items()
        for name, port in ports.items()
        if name != "updated"
    ]


def _sources(binding: Binding) -> Iterator[tuple[Bits, str]]:
    """Each driven part of an input, with an expression of just its width."""
    source, flags = binding.input, 48 * binding.input.lanes
    for lane, fields in enumerate(source.fields):
        for channel, bits in enumerate(fields):
            yield bits, f"in_beat[{48 * lane + 16 * channel} +: {bits.width}]"
    signals = {"valid": "in_valid", "href": "href", "vsync": "vsync", "hsync": "hsync"}
    signals |= {"sof": f"in_beat[{flags}]", "eol": f"in_beat[{flags + 1}]", "sol": "sol"}
    ones = [(signals[role], of) for role, of in source.roles.items() if role in signals]
    ones += [("out_ready", binding.output.roles.get("ready", [])), ("reset", binding.resets)]
    for signal, parts in [*ones, ("tick", binding.enables)]:
        yield from ((bits, f"{{{bits.width}{{{signal}}}}}") for bits in parts)
    for axis in "xy":
        yield from ((bits, f"{bits.width}'({axis})") for bits in source.roles.get(axis, []))
    yield from ((bits, f"ties[{i}][{bits.width - 1}:0]") for i, bits in enumerate(binding.ties))
    low = 0
    for bits in binding.load_ports:
        yield bits, f"script[row][{low} +: {bits.width}]"
        low += bits.width


def _drivers(binding: Binding) -> dict[Port, str]:
    """The expression for each input of the design. Bits that have no role are zero."""
    parts: dict[Port, list[str]] = defaultdict(list)
    for bits, value in _sources(binding):
        padding = f", {bits.low}'d0" if bits.low else ""
        parts[bits.port].append(f"{{{'~' * bits.inverted}{value}{padding}}}")
    drivers = {port: " | ".join(values) for port, values in parts.items()}
    drivers |= {bits.port: "!clk" if bits.inverted else "clk" for bits in binding.clocks}
    bus = {port: _BUS_INPUTS.get(role, "0") for role, port in binding.bus.items()}
    return drivers | {port: value for port, value in bus.items() if port.is_input}


def _beat(lanes: Sequence[Sequence[tuple[str, int]]]) -> str:
    """For each pixel up to three values and their widths, as the harness's 48 bits a pixel."""
    fields = []
    for values in lanes:
        fields += [f"{16 - bits}'d0, {value}" if bits < 16 else value for value, bits in values]
        fields += ["16'd0"] * (3 - len(values))
    return "{" + ", ".join(reversed(fields)) + "}"


def _probe(stage: Stage[Any], lanes: int, port: str) -> dict[str, str]:
    """The output stream of one of our stages, reached from inside its core."""
    path, bits, count = port.format(stage.name), stage.output.bits, len(stage.output.channels)
    samples = [(f"{path}payload[{i * bits} +: {bits}]", bits) for i in range(count * lanes)]
    channels = _beat([samples[lane * count :][:count] for lane in range(lanes)])
    flags = f"{path}payload[{len(samples) * bits} +: 2]"
    return {"taken": f"{path}valid && {path}ready", "beat": f"{{{flags}, {channels}}}"}


def adapter_verilog(
    top: str,
    binding: Binding,
    parameters: Mapping[str, float | str],
    script_rows: int,
    probed: Sequence[Stage[Any]] = (),
    stage_port: str = "",
) -> str:
    """With `probed` stages, the harness's `tap` chooses which one's output it receives."""
    wires = {port: f"port_{i}" for i, port in enumerate(binding.ports)}

    def read(bits: Bits) -> str:
        return f"{{{'~' * bits.inverted}{wires[bits.port]}[{bits.low} +: {bits.width}]}}"

    def roles(stream: Stream) -> dict[str, str]:
        """A role with several ports is active when they all are."""
        return {role: f"(&{{{', '.join(map(read, of))}}})" for role, of in stream.roles.items()}

    return (
        hdl_templates("portmap")
        .get_template("adapter.sv.j2")
        .render(
            top=top,
            binding=binding,
            parameters=parameters,
            script_rows=script_rows,
            wires=wires,
            named={port.name: wire for port, wire in wires.items()},
            drivers=_drivers(binding),
            source=roles(binding.input),
            sink=roles(binding.output),
            bus={role: wires[port] for role, port in binding.bus.items()},
            channels=_beat([[(read(b), b.width) for b in lane] for lane in binding.output.fields]),
            statistics=[port for _, _, port in statistic_ports(binding)],
            updates=[ports["updated"] for ports in binding.statistics.values()],
            probes=[_probe(stage, binding.output.lanes, stage_port) for stage in probed],
        )
    )
