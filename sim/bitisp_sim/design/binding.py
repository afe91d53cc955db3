"""Matching a design's ports to their roles, by the port map or by their usual names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from bitisp import BitispError, Config, Video
from bitisp_rtl import RegisterMap
from bitisp_rtl.core.tdata import channel_offsets, tdata_bits
from bitisp_rtl.emit.verilog import Port
from bitisp_sim.design.portmap import Number, PortMap, Side

_CLOCK = r"(\w+_)?[ap]?cl(oc)?k(_i)?"
_RESET = r"(\w+_)?a?(reset|rst)_?n?(_?i)?"
_STREAM = {
    True: r"(s\d*_(axis_)?|(\w+_)?in(put)?_)(\w+_)?",
    False: r"(m\d*_(axis_)?|(\w+_)?out(put)?_)(\w+_)?",
}
_AXI_NAMES = {"data": "tdata", "valid": "tvalid", "ready": "tready", "sof": "tuser", "eol": "tlast"}
_HELD_HIGH = r"aclken|\w+_t(keep|strb)"
_HELD_LOW = r"\w+_t(id|dest)"
_BUS = r"s\d*_axil?(?:_\w+)?_((?:aw|w|b|ar|r)(?:addr|valid|ready|data|strb|resp|prot))"


@dataclass
class Stream:
    """One side's ports, by role."""

    video: Video
    channels: list[tuple[Port, int]]
    """For each channel, its port and its lowest bit there."""
    order: str | None
    roles: dict[str, Port]
    vsync_low: bool


@dataclass
class Binding:
    """Every input of the design has exactly one role here."""

    ports: Sequence[Port]
    port_map: PortMap
    clock: Port
    reset: Port | None
    reset_low: bool
    input: Stream
    output: Stream
    line_gap: int
    frame_gap: int
    ties: dict[Port, int] = field(default_factory=dict)
    bus: dict[str, Port] = field(default_factory=dict)
    writes: list[tuple[int, int]] = field(default_factory=list)
    statistics: dict[str, dict[str, Port]] = field(default_factory=dict)
    """By stage: the ports of its statistics, and "updated"."""
    stream_errors: Port | None = None

    @property
    def is_bitisp_core(self) -> bool:
        """Whether it is a core of ours, generated or exported, as its error port shows."""
        return self.stream_errors is not None


class _Finder:
    def __init__(self, top: str, ports: Sequence[Port]) -> None:
        self.top, self.free = top, {port.name: port for port in ports}
        self._listing = ", ".join(
            f"{'input' if p.is_input else 'output'} {p.name}" + f"[{p.width - 1}:0]" * (p.width > 1)
            for p in ports
        )

    def error(self, cause: str) -> BitispError:
        return BitispError(f"{cause}; the ports of {self.top} are: {self._listing or 'none'}")

    def take(self, key: str, name: str | None, is_input: bool, usual: str = "") -> Port | None:
        """The port that the map names, or else the one with the usual name, if there is one."""
        if name is None:
            found = [
                port
                for port in self.free.values()
                if usual and port.is_input == is_input and re.fullmatch(usual, port.name, re.I)
            ]
            if len(found) > 1:
                raise self.error(
                    f"{key} could be {' or '.join(p.name for p in found)}: name it in --ports"
                )
            return self.free.pop(found[0].name) if found else None
        port = self.free.pop(name, None)
        if not port or port.is_input != is_input:
            kind = "input" if is_input else "output"
            raise self.error(f"{key}: there is no {kind} {name!r}, or it has another role already")
        return port

    def need(self, key: str, name: str | None, is_input: bool, usual: str = "") -> Port:
        if port := self.take(key, name, is_input, usual):
            return port
        raise self.error(f"no port was found for {key}: name it in a --ports file")


def _stream(find: _Finder, side: Side, video: Video, is_input: bool, order: str) -> Stream:
    key, order = "input" if is_input else "output", side.order or order
    usual = {role: _STREAM[is_input] + name for role, name in _AXI_NAMES.items()}
    if side.channels:
        if len(side.channels) != len(video.channels) or side.data:
            raise find.error(
                f"{key}.channels replaces {key}.data, and names {', '.join(video.channels)}"
            )
        channels = [(find.need(f"{key}.channels", name, is_input), 0) for name in side.channels]
        widths = {video.bits}
    else:
        data = find.need(f"{key}.data", side.data, is_input, usual["data"])
        channels = [(data, low) for low in channel_offsets(video, order)]
        widths = {video.bits * len(channels), tdata_bits(video)}
    for port, _ in channels:
        if port.width not in widths:
            needed = " or ".join(map(str, sorted(widths)))
            raise find.error(
                f"{port.name} has {port.width} bits, but {video} needs {needed}; see `bits`"
            )

    roles = {}
    for role in ("href", "vsync", "valid", "ready", "sof", "eol"):
        take = find.need if role == "valid" and "href" not in roles else find.take
        inward = is_input != (role == "ready")
        if found := take(f"{key}.{role}", getattr(side, role), inward, usual.get(role, "")):
            if found.width != 1 and role != "sof":  # only bit 0 of TUSER is the start of frame
                raise find.error(f"{key}.{role}: {found.name} has {found.width} bits, not 1")
            roles[role] = found
    return Stream(
        video, channels, None if side.channels else order, roles, side.vsync_active == "low"
    )


def _number(key: str, value: Number, registers: RegisterMap) -> int:
    if isinstance(value, int):
        return value
    settings = {r.name: r.word.raw for r in registers if r.kind == "setting"}
    name = value.lower().replace(".", "_")
    if name not in settings:
        raise BitispError(f"{key}: {value!r} is not a setting; choose from {', '.join(settings)}")
    return settings[name]


def _tie(port: Port, values: Number | tuple[Number, ...], registers: RegisterMap) -> int:
    key = f"tie.{port.name}"
    numbers = [
        _number(key, v, registers) for v in (values if isinstance(values, tuple) else [values])
    ]
    if not numbers or port.width % len(numbers):
        raise BitispError(f"{key}: {port.width} bits do not divide into {len(numbers)} values")
    width = port.width // len(numbers)
    for number in numbers:
        if not -(1 << (width - 1)) <= number < 1 << width:
            raise BitispError(f"{key}: {number} does not fit in {width} bits")
    return sum((number % (1 << width)) << (i * width) for i, number in enumerate(numbers))


def bind(top: str, ports: Sequence[Port], port_map: PortMap, config: Config) -> Binding:
    find, stages, registers = _Finder(top, ports), config.build_stages(), RegisterMap(config)
    ties = {}
    for name, values in port_map.tie.items():
        port = find.need("tie", name, True)
        ties[port] = _tie(port, values, registers)
    clock = find.need("clock", port_map.clock, True, _CLOCK)
    reset = find.take("reset", port_map.reset, True, _RESET)
    named_low = bool(reset and re.search(r"(_n|[tr]n)(_?i)?$", reset.name, re.I))
    source = _stream(find, port_map.input, stages[0].input, True, config.core.channel_order)
    sink = _stream(find, port_map.output, stages[-1].output, False, config.core.channel_order)

    timed = "ready" not in source.roles
    line_gap, frame_gap = port_map.blanking.horizontal, port_map.blanking.vertical
    binding = Binding(
        ports,
        port_map,
        clock,
        reset,
        port_map.reset_active == "low" if port_map.reset_active else named_low,
        source,
        sink,
        16 * timed if line_gap is None else line_gap,
        256 * timed if frame_gap is None else frame_gap,
        ties,
    )
    if ("href" in source.roles and not binding.line_gap) or (
        "vsync" in source.roles and binding.frame_gap < 4
    ):
        raise BitispError(
            "blanking: href needs horizontal of 1 or more, and vsync vertical of 4 or more"
        )
    binding.writes = [(a, _number("writes", v, registers) % 2**32) for a, v in port_map.writes]
    binding.stream_errors = find.take("", None, False, "stream_errors")
    for stage in stages:
        names = {name: f"{stage.name}_{name}" for name in [*stage.statistics, "updated"]}
        if stage.statistics and find.free.keys() >= set(names.values()):
            binding.statistics[stage.name] = {n: find.need(p, p, False) for n, p in names.items()}

    for port in list(find.free.values()):
        if role := re.fullmatch(_BUS, port.name, re.I):
            binding.bus[role[1].lower()] = port
        elif port.is_input and re.fullmatch(f"({_HELD_HIGH})|{_HELD_LOW}", port.name, re.I):
            ties[port] = (1 << port.width) - 1 if re.fullmatch(_HELD_HIGH, port.name, re.I) else 0
        elif port.is_input:
            raise find.error(
                f"nothing drives {port.name}: give it a role or a [tie] in a --ports file"
            )
    if binding.writes and not {"awvalid", "wvalid", "bvalid"} <= binding.bus.keys():
        raise find.error("writes: there is no AXI4-Lite port named s_axil_* or s_axi_*")
    return binding
