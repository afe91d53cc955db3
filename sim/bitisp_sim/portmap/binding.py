"""Matching a design's ports to their roles, by the port map or by their usual names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from bitisp import BitispError, Config
from bitisp_rtl.emit.port import Port
from bitisp_sim.portmap.file import PortMap, Tie, as_tie, listed
from bitisp_sim.portmap.finder import Bits, Finder
from bitisp_sim.portmap.streams import Stream, bind_stream

CLOCK = r"(\w+_)?[ap]?cl(oc)?k(_i|_in)?"
RESET = r"(\w+_)?a?(reset|rst)_?n?(_?i|_in)?"
HELD_HIGH = r"aclken|\w+_t(keep|strb)"
HELD_LOW = r"\w+_t(id|dest)"
BUS = r"s\d*_axil?(?:_\w+)?_((?:aw|w|b|ar|r)(?:addr|valid|ready|data|strb|resp|prot))"


@dataclass
class Binding:
    """Every input of the design has a role here."""

    ports: Sequence[Port]
    port_map: PortMap
    clocks: list[Bits]
    resets: list[Bits]
    enables: list[Bits]
    input: Stream
    output: Stream
    line_gap: int
    frame_gap: int
    ties: dict[Bits, Tie] = field(default_factory=dict)
    loads: dict[str, Bits] = field(default_factory=dict)
    """The ports of the map's `load` tables, as it names them."""
    bus: dict[str, Port] = field(default_factory=dict)
    statistics: dict[str, dict[str, Port]] = field(default_factory=dict)
    """By stage: the ports of its statistics, and "updated"."""
    stream_errors: Port | None = None
    """On which a core of bitisp's reports a broken input frame."""
    notes: list[str] = field(default_factory=list)

    @property
    def load_ports(self) -> list[Bits]:
        return list(self.loads.values())

    @property
    def takes_gaps(self) -> bool:
        """Whether the source may rest within a line."""
        roles = self.input.roles
        return "valid" in roles and ("href" not in roles or self.port_map.input.gaps)

    def allowances(self, against_stages: bool) -> list[str]:
        """What the port map keeps from being checked."""
        sink, found = self.output, []
        if against_stages and len(sink.picks) < len(sink.video.channels):
            found.append(f"only channel {sink.names[0]}")
        if against_stages and min(sink.depths) < sink.video.bits:
            found.append(f"only the top {', '.join(map(str, sink.depths))} bits")
        if against_stages and min(self.input.depths) < self.input.video.bits:
            found.append(f"an input of only {', '.join(map(str, self.input.depths))} bits")
        if any(crop := self.port_map.output.crop):
            found.append(f"a picture cropped by {list(crop)}")
        tied = [b for b in self.ties if re.search("(?i)ready|rdy", b.port.name)]
        if tied and "ready" not in sink.roles:
            found.append(f"no back-pressure, with {tied[0]} tied")
        if "valid" in self.input.roles and not self.takes_gaps:
            found.append("`valid` never low within a line (see input.gaps)")
        if self.port_map.input.flush:
            found.append("a frame more, to flush it")
        return found + ["flip-flops that start at zero"] * (self.port_map.power_up == "zero")

    def with_map(self, changes: dict[str, object]) -> "Binding":
        """For the keys that assign no port."""
        return replace(self, port_map=self.port_map.updated(changes))


def is_named_low(name: str) -> bool:
    return bool(re.search(r"(_n|[tr]n)(_?i|_in)?$", name, re.I))


def _resets(named: list[Bits], usual: list[Bits], port_map: PortMap) -> list[Bits]:
    """`reset_active` is for those that the map names, or else for all."""

    def active(bits: Bits, level: str | None) -> Bits:
        low = level == "low" if level else is_named_low(bits.port.name)
        return replace(bits, inverted=bits.inverted or low)

    level = port_map.reset_active
    return [active(b, level) for b in named] + [active(b, None if named else level) for b in usual]


def _gaps(source: Stream, sink: Stream, port_map: PortMap) -> tuple[int, int]:
    timed = "ready" not in source.roles and bool(source.roles.keys() - {"x", "y"})
    line, frame = port_map.blanking.horizontal, port_map.blanking.vertical
    line, frame = 16 * timed if line is None else line, 256 * timed if frame is None else frame
    least = {"href": (1, 0), "hsync": (4, 4), "vsync": (0, 4)}
    for role in least.keys() & source.roles.keys():
        if line < least[role][0] or frame < least[role][1]:
            raise BitispError(
                f"blanking: {role} needs horizontal of {least[role][0]} or more, "
                f"and vertical of {least[role][1]} or more"
            )
    if source.is_unmarked and not sink.is_unmarked:
        raise BitispError("the output has a valid signal, so the input needs one: input.valid")
    if sink.is_unmarked and (sink.lanes != source.lanes or "ready" in sink.roles):
        raise BitispError("an output with `ready`, or at its own rate, needs output.valid")
    return line, frame


def bind(
    top: str,
    ports: Sequence[Port],
    port_map: PortMap,
    config: Config,
    *,
    own_model: bool = False,
    any_case: bool = False,
    is_core: bool = False,
) -> Binding:
    """With the user's `own_model`, the ports say what the video is, and not the config's stages."""
    find, stages = Finder(top, ports, any_case=any_case), config.build_stages()
    ties = {find.named("tie", name, True): as_tie(value) for name, value in port_map.tie.items()}
    names = (
        n for of in port_map.load for key in (of.address, of.data, of.enable) for n in listed(key)
    )
    loads = {name: find.named("load", name, True) for name in dict.fromkeys(names)}
    clocks, resets, enables = (
        [find.named(key, name, True) for name in listed(getattr(port_map, key))]
        for key in ("clock", "reset", "clock_enable")
    )
    if not all(bits.is_whole and bits.width == 1 for bits in clocks):
        raise find.error("clock: a clock is a whole port of one bit")

    core, bits = config.core, config.to_dict().get("bits")
    videos = (None, None) if own_model else (stages[0].input, stages[-1].output)
    source = bind_stream(find, port_map.input, videos[0], core, bits)
    source = replace(source, video=replace(source.video, pattern=config.pattern))
    sink = bind_stream(find, port_map.output, videos[1], core, source.video.bits)
    clocks += find.all_usual(CLOCK, True, width=1)
    resets = _resets(resets, find.all_usual(RESET, True, width=1), port_map)
    binding = Binding(
        ports, port_map, clocks, resets, enables, source, sink, *_gaps(source, sink, port_map)
    )
    binding.ties, binding.loads = ties, loads
    if is_core:
        binding.stream_errors = next((b.port for b in find.all_usual("stream_errors", False)), None)
    for stage in () if own_model else stages:
        wanted = {name: f"{stage.name}_{name}" for name in [*stage.statistics, "updated"]}
        if stage.statistics and find.free.keys() >= set(wanted.values()):
            found = {name: find.named(port, port, False).port for name, port in wanted.items()}
            binding.statistics[stage.name] = found
    _bind_the_rest(find, binding)
    return binding


def _bind_the_rest(find: Finder, binding: Binding) -> None:
    for pattern, word in ((HELD_HIGH, -1), (HELD_LOW, 0)):
        binding.ties |= dict.fromkeys(find.all_usual(pattern, True), Tie(value=word))
    unchecked = []
    for port in find.free.values():
        if role := re.fullmatch(BUS, port.name, re.I):
            binding.bus[role[1].lower()] = port
        elif port.is_input:
            raise find.error(
                f"nothing drives {port.name}: give it a role or a [tie] in a --ports file, "
                "which `bitisp ports` drafts"
            )
        else:
            unchecked.append(port.name)
    on_bus = binding.port_map.writes or any(not load.data for load in binding.port_map.load)
    if on_bus and not {"awvalid", "wvalid", "bvalid"} <= binding.bus.keys():
        raise find.error("writes: there is no AXI4-Lite port named s_axil_* or s_axi_*")
    for what, parts in (("clocks", binding.clocks), ("resets", binding.resets)):
        if len(parts) > 1:
            binding.notes.append(f"the {what} {', '.join(map(str, parts))} are joined")
    if unchecked and not binding.stream_errors:
        binding.notes.append(f"these outputs are not checked: {', '.join(unchecked)}")
