"""The Verilog module that fits a design's ports to the harness."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

from bitisp_rtl.emit.port import Port
from bitisp_sim.hdl.text import hdl_templates
from bitisp_sim.portmap.binding import Binding
from bitisp_sim.portmap.finder import Bits
from bitisp_sim.portmap.streams import Stream
from bitisp_sim.portmap.taps import Tap

_NO_BUS = dict.fromkeys(("done", "error", "first", "second"), "1'b0")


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
    source, word = binding.input, input_word_bits(binding)
    flags = 3 * word * source.lanes
    for lane, fields in enumerate(source.fields):
        for channel, bits in enumerate(fields):
            yield bits, f"in_beat[{word * (3 * lane + channel)} +: {bits.width}]"
    signals = {"valid": "in_valid", "href": "href", "vsync": "vsync", "hsync": "hsync"}
    signals |= {"sof": f"in_beat[{flags}]", "eol": f"in_beat[{flags + 1}]", "sol": "sol"}
    signals |= {"eof": f"in_beat[{flags + 2}]"}
    ones = [(signals[role], of) for role, of in source.roles.items() if role in signals]
    ones += [("out_ready", binding.output.roles.get("ready", [])), ("reset", binding.resets)]
    for signal, parts in [*ones, ("tick", binding.enables)]:
        yield from ((bits, f"{{{bits.width}{{{signal}}}}}") for bits in parts)
    for axis in "xy":
        yield from ((bits, f"{bits.width}'({axis})") for bits in source.roles.get(axis, []))
    yield from (
        (bits, f"ties[{2 * i} + round][{bits.width - 1}:0]") for i, bits in enumerate(binding.ties)
    )
    low = 0
    for bits in binding.load_ports:
        yield bits, f"script[row][{low} +: {bits.width}]"
        low += bits.width
    for role, bits in binding.bus.ports.items() if binding.bus else ():
        if binding.bus and (value := binding.bus.protocol.inputs.get(role)):
            yield bits, f"{bits.width}'({value})"


def _drivers(binding: Binding) -> dict[Port, str]:
    """The expression for each input of the design. Bits that have no role are zero."""
    parts: dict[Port, list[str]] = defaultdict(list)
    for bits, value in _sources(binding):
        padding = f", {bits.low}'d0" if bits.low else ""
        parts[bits.port].append(f"{{{'~' * bits.inverted}{value}{padding}}}")
    drivers = {port: " | ".join(values) for port, values in parts.items()}
    drivers |= {bits.port: "!clk" if bits.inverted else "clk" for bits in binding.clocks}
    if binding.output_clock and binding.output_clock.port.is_input:
        drivers[binding.output_clock.port] = "!" * binding.output_clock.inverted + "divided_clk"
    return drivers


def input_word_bits(binding: Binding) -> int:
    """Of each channel in the harness's input beat."""
    return 16 if max(binding.input.depths) <= 16 else 32


def word_bits(binding: Binding, taps: Sequence[Tap]) -> int:
    """Of each channel in the harness's output beat: a multiple of 16."""
    return -(-max(*binding.output.depths, *(tap.video.bits for tap in taps), 1) // 16) * 16


def _beat(lanes: Sequence[Sequence[tuple[str, int]]], word: int) -> str:
    """For each pixel up to three values and their widths, as three words."""
    fields = []
    for values in lanes:
        fields += [f"{word - bits}'d0, {value}" if bits < word else value for value, bits in values]
        fields += [f"{word}'d0"] * (3 - len(values))
    return "{" + ", ".join(reversed(fields)) + "}"


def _probe(tap: Tap, word: int) -> dict[str, str]:
    channels = _beat([[(each, tap.video.bits) for each in pixel] for pixel in tap.samples], word)
    flags = tap.flags or "2'b0"
    return {"taken": tap.taken, "beat": f"{{1'b0, {flags}, {channels}}}"}


def adapter_verilog(
    top: str,
    binding: Binding,
    parameters: Mapping[str, float | str],
    script_rows: int,
    taps: Sequence[Tap] = (),
    early_outputs: Collection[str] = (),
) -> str:
    """With `taps`, the harness's `tap` chooses which of them it receives."""
    wires, word = (
        {port: f"port_{i}" for i, port in enumerate(binding.ports)},
        word_bits(binding, taps),
    )

    def read(bits: Bits, suffix: str = "") -> str:
        return f"{{{'~' * bits.inverted}{wires[bits.port]}{suffix}[{bits.low} +: {bits.width}]}}"

    def output(bits: Bits) -> str:
        return read(bits, "_sample" * bool(binding.output_clock))

    def roles(stream: Stream, how: Callable[[Bits], str]) -> dict[str, str]:
        """A role with several ports is active when they all are."""
        return {role: f"(&{{{', '.join(map(how, of))}}})" for role, of in stream.roles.items()}

    pixels = [[(output(bits), bits.width) for bits in pixel] for pixel in binding.output.fields]
    return (
        hdl_templates("portmap")
        .get_template("adapter.sv.j2")
        .render(
            top=top,
            binding=binding,
            parameters=parameters,
            script_rows=script_rows,
            input_word_bits=input_word_bits(binding),
            word_bits=word,
            wires=wires,
            early_outputs=early_outputs,
            named={port.name: wire for port, wire in wires.items()},
            drivers=_drivers(binding),
            source=roles(binding.input, read),
            sink=roles(binding.output, output),
            sink_clock=binding.output_clock and read(binding.output_clock),
            keeps=[*map(output, binding.keeps)],
            bus=binding.bus.expressions(read) if binding.bus else _NO_BUS,
            channels=_beat(pixels, word),
            statistics=[port for _, _, port in statistic_ports(binding)],
            updates=[ports["updated"] for ports in binding.statistics.values()],
            probes=[_probe(tap, word) for tap in taps],
        )
    )
