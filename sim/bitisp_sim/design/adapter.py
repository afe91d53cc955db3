"""The Verilog module that fits a design's ports to the harness."""

import re
from collections.abc import Mapping, Sequence

from jinja2 import Environment

from bitisp.stage import Stage
from bitisp_rtl.emit.templating import code_templates
from bitisp_rtl.emit.verilog import Port
from bitisp_sim.design.binding import Binding, Stream

_SOF, _EOL = 48, 49  # in the harness's pixel, above three 16-bit channels
_BUS_INPUTS = {
    "awaddr": "awaddr",
    "awvalid": "awvalid",
    "wdata": "wdata",
    "wvalid": "wvalid",
    "wstrb": "~0",
    "bready": "1",
    "rready": "1",
}


def is_plain_name(name: str) -> bool:
    """Whether Verilog takes this as a name with no escaping."""
    return bool(re.fullmatch(r"[A-Za-z_][\w$]*", name, re.ASCII))


def identifier(name: str) -> str:
    """Any name as Verilog takes it, escaped, so that it can be nothing but a name."""
    if not re.fullmatch(r"[!-~]+", name):
        raise ValueError(f"{name!r} cannot be a Verilog name")
    return f"\\{name} "


def literal(value: float | str) -> str:
    """A parameter's value. Text is a string, unless it is a based number such as 8'hff."""
    if not isinstance(value, str) or re.fullmatch(r"\d*'s?[bodh][0-9a-f_]+", value, re.I):
        return str(value)
    plain = set(range(32, 127)) - set(b'"\\`')
    return '"' + "".join(chr(b) if b in plain else f"\\{b:03o}" for b in value.encode()) + '"'


def hdl_templates() -> Environment:
    templates = code_templates("bitisp_sim")
    templates.filters.update(identifier=identifier, literal=literal)
    return templates


def statistic_ports(binding: Binding) -> list[tuple[str, str, Port]]:
    """(stage, statistic, port), in the order of the harness's `statistics`, lowest first."""
    return [
        (stage, name, port)
        for stage, ports in binding.statistics.items()
        for name, port in ports.items()
        if name != "updated"
    ]


def _drivers(binding: Binding) -> dict[Port, str]:
    """The expression for each input of the design."""
    source, sink = binding.input, binding.output
    drivers = {binding.clock: "clk"}
    if binding.reset:
        drivers[binding.reset] = "!reset" if binding.reset_low else "reset"
    for i, (port, low) in enumerate(source.channels):
        channel = f"({{48'd0, in_pixel[{16 * i} +: {source.video.bits}]}} << {low})"
        drivers[port] = f"{drivers[port]} | {channel}" if port in drivers else channel
    roles = {
        "valid": "in_valid",
        "href": "in_valid",
        "sof": f"in_pixel[{_SOF}]",
        "eol": f"in_pixel[{_EOL}]",
        "vsync": "!vsync" if source.vsync_low else "vsync",
    }
    drivers |= {port: roles[role] for role, port in source.roles.items() if role != "ready"}
    if "ready" in sink.roles:
        drivers[sink.roles["ready"]] = "out_ready"
    drivers |= {port: f"ties[{i}]" for i, port in enumerate(binding.ties)}
    bus = {port: _BUS_INPUTS.get(role, "0") for role, port in binding.bus.items()}
    return drivers | {port: value for port, value in bus.items() if port.is_input}


def _channels(values: Sequence[str], bits: int) -> str:
    """Up to three values of this width, as the harness's 48 bits."""
    padding = f"{16 - bits}'d0, " if bits < 16 else ""
    fields = [f"{padding}{value}" for value in values] + ["16'd0"] * (3 - len(values))
    return "{" + ", ".join(reversed(fields)) + "}"


def _probe(stage: Stage) -> dict[str, str]:
    """The output stream of one of our stages, reached from inside its core."""
    path, bits, count = f"dut.{stage.name}.o__", stage.output.bits, len(stage.output.channels)
    channels = _channels([f"{path}payload[{i * bits} +: {bits}]" for i in range(count)], bits)
    flags = f"{path}payload[{count * bits} +: 2]"
    return {"taken": f"{path}valid && {path}ready", "pixel": f"{{{flags}, {channels}}}"}


def adapter_verilog(
    top: str, binding: Binding, parameters: Mapping[str, float | str], probed: Sequence[Stage] = ()
) -> str:
    """With `probed` stages, the harness's `tap` chooses which one's output it receives."""
    wires = {port: f"port_{i}" for i, port in enumerate(binding.ports)}

    def roles(stream: Stream) -> dict[str, str]:
        return {role: f"{wires[port]}[0]" for role, port in stream.roles.items()}

    sink = binding.output
    channels = [f"{wires[port]}[{low} +: {sink.video.bits}]" for port, low in sink.channels]
    return (
        hdl_templates()
        .get_template("adapter.sv.j2")
        .render(
            top=top,
            binding=binding,
            parameters=parameters,
            wires=wires,
            named={port.name: wire for port, wire in wires.items()},
            drivers=_drivers(binding),
            source=roles(binding.input),
            sink=roles(sink),
            bus={role: wires[port] for role, port in binding.bus.items()},
            channels=_channels(channels, sink.video.bits),
            statistics=[port for _, _, port in statistic_ports(binding)],
            updates=[ports["updated"] for ports in binding.statistics.values()],
            probes=[_probe(stage) for stage in probed],
        )
    )
