"""A design whose top is a VHDL entity."""

from collections.abc import Iterator
from dataclasses import replace

from bitisp import BitispError
from bitisp_sim.hdl.text import hdl_templates
from bitisp_sim.portmap.binding import Binding
from bitisp_sim.portmap.finder import Bits
from bitisp_sim.simulators.sources import Sources
from bitisp_sim.targets.dut import Dut

_ALWAYS, _WITH_PIXEL = "1", "adapter.pixel_taken"
_STEADY_ROLES = ("valid", "href", "vsync")


class VhdlDut(Dut):
    """Verilator has no undefined value, so the stand-in's own record of them is watched."""

    def coverage_notes(self) -> list[str]:
        raise BitispError("--coverage counts the lines of Verilog, and none of VHDL")

    def can_start_at_zero(self, simulator: str) -> bool:
        return True  # GHDL simulates all of it

    def sources(self, *, tapped: bool = False) -> Sources:
        sources, binding = super().sources(tapped=tapped), self.binding
        low, lows = 1, {}
        for port in reversed([port for port in binding.ports if not port.is_input]):
            lows[port], low = low, low + port.width
        template = hdl_templates("targets").get_template("undefined.sv.j2")
        watch = template.render(binding=binding, lows=lows, bits=low, controls=_controls(binding))
        defines = ["BITISP_VHDL", *["BITISP_ONE_CLOCK"] * (not binding.output_clock)]
        return replace(
            sources,
            generated={**sources.generated, "bitisp_undefined.sv": watch},
            defines=[*sources.defines, *defines],
        )


def _controls(binding: Binding) -> Iterator[tuple[Bits, str, str]]:
    """Each output that is read, but for pixels: when it is, and whether `now` or as `sampled`."""
    for bits in binding.input.roles.get("ready", ()):
        yield bits, _ALWAYS, "now"
    for role, parts in binding.output.roles.items():
        when = _ALWAYS if role in _STEADY_ROLES else _WITH_PIXEL
        yield from ((bits, when, "sampled") for bits in parts if not bits.port.is_input)
    if bus := binding.bus:
        for role, bits in bus.ports.items():
            if f"{{{role}}}" in bus.protocol.first + bus.protocol.second + bus.protocol.done:
                yield bits, "adapter.writing", "now"
            elif f"{{{role}}}" in bus.protocol.error:
                yield bits, "adapter.writing && adapter.written", "now"
    for index, ports in enumerate(binding.statistics.values()):
        for name, port in ports.items():
            when = _ALWAYS if name == "updated" else f"adapter.updated[{index}]"
            yield Bits(port, 0, port.width), when, "now"
