"""Matching a design's ports to their roles, by the port map or by their usual names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from bitisp import BitispError, Config
from bitisp.wording import the_first
from bitisp_rtl.emit.port import Port
from bitisp_sim.portmap.buses import PROTOCOLS, Bus, find_bus, named_ports
from bitisp_sim.portmap.file import PortMap, Tie, as_tie, listed
from bitisp_sim.portmap.finder import Bits, Finder
from bitisp_sim.portmap.streams import Stream, bind_stream

CLOCK = r"(\w+_)?[ap]?cl(oc)?k(_i|_in)?"
RESET = r"(\w+_)?[ap]?(reset|rst)_?n?(_?i|_in)?"
HELD_HIGH = r"aclken|\w+_t(keep|strb)"
HELD_LOW = r"\w+_t(id|dest)"
END_OF_FRAME = r"(\w+_)?(eop|eof|endofpacket)(_i|_in|_o|_out)?"
# The blanking that each input signal needs, to fall or to pulse: horizontal and vertical.
_LEAST_BLANKING = {"href": (1, 0), "hsync": (4, 4), "vsync": (0, 4)}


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
    output_clock: Bits | None = None
    keeps: list[Bits] = field(default_factory=list)
    """The bits of the output's TKEEP and TSTRB whose bytes carry pixels."""
    ties: dict[Bits, Tie] = field(default_factory=dict)
    loads: dict[str, Bits] = field(default_factory=dict)
    """The ports of the map's `load` tables, as it names them."""
    bus: Bus | None = None
    statistics: dict[str, dict[str, Port]] = field(default_factory=dict)
    """By stage: the ports of its statistics, and "updated"."""
    stream_errors: Port | None = None
    """On which a core of bitisp's reports a broken input frame."""
    notes: list[str] = field(default_factory=list)

    @property
    def load_ports(self) -> list[Bits]:
        return list(self.loads.values())

    @property
    def blanking(self) -> tuple[int, int]:
        """The idle clocks after a line, and after a frame."""
        roles, stated = self.input.roles.keys(), self.port_map.blanking
        timed = "ready" not in roles and bool(roles - {"x", "y"})
        line, frame = stated.horizontal, stated.vertical
        return 16 * timed if line is None else line, 256 * timed if frame is None else frame

    @property
    def least_blanking(self) -> tuple[int, int]:
        """The least under which the ports can still mark lines and frames."""
        needs = [_LEAST_BLANKING[role] for role in _LEAST_BLANKING.keys() & self.input.roles.keys()]
        line = max(["href" in self.output.roles, *(line for line, _ in needs)])
        return int(line), int(max([line, *(frame for _, frame in needs)]))

    def tied(self, pattern: str) -> list[Bits]:
        return [bits for bits in self.ties if re.fullmatch(pattern, bits.port.name, re.I)]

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
        if (tied := self.tied(".*(ready|rdy).*")) and "ready" not in sink.roles:
            found.append(f"no back-pressure, with {tied[0]} tied")
        if (tied := self.tied(END_OF_FRAME)) and "eof" not in self.input.roles:
            found.append(f"no end of frame, with {tied[0]} tied (see input.eof)")
        if "ready" in self.input.roles and any(self.blanking):
            found.append("{} idle clocks after a line and {} after a frame".format(*self.blanking))
        if count := self.port_map.output.skip_frames:
            found.append(f"no output for {the_first(count, 'frame')}")
        if "valid" in self.input.roles and not self.takes_gaps:
            found.append("`valid` never low within a line (see input.gaps)")
        if self.port_map.input.flush:
            found.append("a frame more, to flush it")
        return found + ["flip-flops that start at zero"] * (self.port_map.power_up == "zero")

    def with_map(self, changes: dict[str, object]) -> "Binding":
        """For the keys that assign no port."""
        return replace(self, port_map=self.port_map.updated(changes))


def is_named_low(name: str) -> bool:
    return bool(re.search(r"(_n|[tr]n)(_?i|_in)?$|(rst|reset)_?n_", name, re.I))


def _resets(named: list[Bits], usual: list[Bits], port_map: PortMap) -> list[Bits]:
    """`reset_active` is for those that the map names, or else for all."""

    def active(bits: Bits, level: str | None) -> Bits:
        low = level == "low" if level else is_named_low(bits.port.name)
        return replace(bits, inverted=bits.inverted or low)

    level = port_map.reset_active
    return [active(b, level) for b in named] + [active(b, None if named else level) for b in usual]


def _check_timing(binding: Binding) -> None:
    source, sink, keys = binding.input, binding.output, binding.port_map.output
    for role in _LEAST_BLANKING.keys() & source.roles.keys():
        line, frame = _LEAST_BLANKING[role]
        if binding.blanking[0] < line or binding.blanking[1] < frame:
            raise BitispError(
                f"blanking: {role} needs horizontal of {line} or more, "
                f"and vertical of {frame} or more"
            )
    if source.is_unmarked and not sink.is_unmarked:
        raise BitispError("the output has a valid signal, so the input needs one: input.valid")
    if sink.is_unmarked and (sink.lanes != source.lanes or "ready" in sink.roles or keys.clock):
        raise BitispError("an output with `ready`, or at its own rate, needs output.valid")
    if sink.is_unmarked and keys.skip_frames:
        raise BitispError("output.skip_frames needs output.valid; see output.ignore_frames")
    if keys.clock_divider and not keys.clock:
        raise BitispError("output.clock_divider needs output.clock, the input that it drives")
    if keys.clock and "ready" in sink.roles:
        raise BitispError(
            "output.clock does not go with output.ready: tie that, or join the clocks"
        )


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
    keys, bus_ports = port_map.output, named_ports(find, port_map.bus)
    slow = [find.named("output.clock", n, bool(keys.clock_divider)) for n in listed(keys.clock)]
    if not all(bits.is_whole and bits.width == 1 for bits in clocks + slow):
        raise find.error("clock: a clock is a whole port of one bit")

    core, bits = config.core, config.to_dict().get("bits")
    videos = (None, None) if own_model else (stages[0].input, stages[-1].output)
    source = bind_stream(find, port_map.input, videos[0], core, bits)
    source = replace(source, video=replace(source.video, pattern=config.pattern))
    sink = bind_stream(find, port_map.output, videos[1], core, source.video.bits)
    clocks += find.all_usual(CLOCK, True, width=1)
    resets = _resets(resets, find.all_usual(RESET, True, width=1), port_map)
    binding = Binding(
        ports, port_map, clocks, resets, enables, source, sink, next(iter(slow), None)
    )
    _check_timing(binding)
    binding.ties, binding.loads = ties, loads
    if is_core:
        binding.stream_errors = next((b.port for b in find.all_usual("stream_errors", False)), None)
    for stage in () if own_model else stages:
        wanted = {name: f"{stage.name}_{name}" for name in [*stage.statistics, "updated"]}
        if stage.statistics and find.free.keys() >= set(wanted.values()):
            found = {name: find.named(port, port, False).port for name, port in wanted.items()}
            binding.statistics[stage.name] = found
    _bind_sidebands(find, binding)
    binding.bus = find_bus(find, port_map.bus, bus_ports)
    _check_the_rest(find, binding)
    return binding


def _bind_sidebands(find: Finder, binding: Binding) -> None:
    for pattern, word in ((HELD_HIGH, -1), (HELD_LOW, 0)):
        binding.ties |= dict.fromkeys(find.all_usual(pattern, True), Tie(value=word))
    sink = binding.output
    lacks_end = "eof" in binding.input.roles and "eof" not in sink.roles
    if lacks_end and (found := find.usual("output.eof", END_OF_FRAME, False)):
        sink.roles["eof"] = found
    data = [bits for pixel in sink.fields for bits in pixel]
    used = -(-max(bits.low + bits.width for bits in data) // 8)
    stem = data[0].port.name.lower().removesuffix("data")
    for bits in find.all_usual(re.escape(stem) + "(keep|strb)", False):
        binding.keeps.append(bits.part(0, min(used, bits.width)))
        binding.notes.append(f"{bits} is checked only by --stress")


def _check_the_rest(find: Finder, binding: Binding) -> None:
    for port in find.free.values():
        if port.is_input:
            on_bus = ", or name it in bus.ports" * bool(binding.port_map.bus.protocol)
            raise find.error(
                f"nothing drives {port.name}: give it a role or a [tie] in a --ports file, "
                f"which `bitisp ports` drafts{on_bus}"
            )
    unchecked, bus = list(find.free), binding.bus
    if binding.port_map.writes or any(not load.data for load in binding.port_map.load):
        if not bus:
            titles = ", ".join(protocol.title for protocol in PROTOCOLS.values())
            raise find.error(f"writes: no ports have the names of a bus ({titles}); see [bus]")
        if lacking := [role for role in bus.protocol.needed if role not in bus.ports]:
            raise find.error(f"writes: {bus.protocol.title} needs bus.ports.{lacking[0]}")
    for what, parts in (("clocks", binding.clocks), ("resets", binding.resets)):
        if len(parts) > 1:
            binding.notes.append(f"the {what} {', '.join(map(str, parts))} are joined")
    if unchecked and not binding.stream_errors:
        binding.notes.append(f"these outputs are not checked: {', '.join(unchecked)}")
