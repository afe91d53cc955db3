"""A first port map for a design, from the names and widths of its ports."""

import json
import re
from collections.abc import Sequence

from bitisp import Config
from bitisp.wording import count_of
from bitisp_rtl.emit.port import Port
from bitisp_sim.design.binding import BUS, CLOCK, HELD_HIGH, HELD_LOW, RESET
from bitisp_sim.design.drive import settings_of

# A role's names, as a port's last word once its direction is taken off. The best comes first.
_ROLES = {
    "ready": "tready|ready|rdy",
    "href": "href|(line|l)_?(valid|val)|lv|active|de|den|h_?blank|blank",
    "valid": "tvalid|valid|vld|val|dv|clken|de|den|(?<=^)(enable|en)",
    "sof": "tuser|sof|sop|frame_start|start_of_frame",
    "eol": "tlast|eol|last|line_end|end_of_line",
    "vsync": "vsync|vs|v_?blank|(frame|f)_?(valid|val)|fv",
    "hsync": "hsync|hs",
    "x": "x|hcount|h_cnt|col",
    "y": "y|vcount|v_cnt|row",
}
_TRIPLES = (("r|red", "g|green", "b|blue"), ("y|luma", "cb|u", "cr|v"))
_PIXELS = "data|rgb|pix|pixel|raw|bayer|yuv|ycbcr|crycb|gr[ae]y|di|do|din|dout|q"
_NOISE = r"i|o|in|out|input|output|per|pre|post|s|m|axis|video"


def _words(port: Port) -> str:
    """Without what only tells its direction: `post_frame_href_o` gives `frame_href`."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", port.name).lower().split("_")
    return "_".join(word for word in words if not re.fullmatch(_NOISE, word))


class _Draft:
    def __init__(self, ports: Sequence[Port], config: Config) -> None:
        self.free, self.config = list(ports), config

    def take(self, pattern: str, is_input: bool, *, wide: bool | None = None) -> Port | None:
        """The first port, by the order of `pattern`'s choices, whose name ends so."""
        for choice in re.findall(r"(?:\(.*?\)|[^|(])+", pattern):
            for port in self.free:
                name = _words(port).removesuffix("_data") or "data"
                fits = port.is_input == is_input and wide in (None, port.width > 1)
                if fits and re.search(rf"(^|_)({choice})$", name):
                    self.free.remove(port)
                    return port
        return None

    def take_all(self, pattern: str) -> list[str]:
        found = [p for p in self.free if p.is_input and re.fullmatch(pattern, p.name, re.I)]
        self.free = [port for port in self.free if port not in found]
        return [port.name for port in found]

    def pixels(self, is_input: bool) -> list[str]:
        for triple in _TRIPLES:
            before = list(self.free)
            found = [self.take(f"({names})", is_input, wide=True) for names in triple]
            if all(found) and not re.search("gain|black|coef|m_", found[0].name.lower()):  # type: ignore[union-attr]
                return [f"channels = {json.dumps([port.name for port in filter(None, found)])}"]
            self.free = before
        wide = [port for port in self.free if port.is_input == is_input and port.width > 3]
        named = [port for port in wide if re.search(rf"(^|_)t?({_PIXELS})(_|$)", _words(port))]
        if not (ports := named or wide):
            return ['# data = ""  # no port looks like pixels']
        first = max(ports, key=lambda port: port.width)
        lanes = [
            p for p in named if p.width == first.width and re.search(r"(even|odd|\d)$", p.name)
        ]
        ports = lanes if len(lanes) in (2, 4) else [first]
        self.free = [port for port in self.free if port not in ports]
        names = [port.name for port in ports]
        return [
            f"data = {json.dumps(names if lanes == ports[:] and names[1:] else first.name)}",
            *self._layout(first, is_input),
        ]

    def _layout(self, data: Port, is_input: bool) -> list[str]:
        stages = self.config.build_stages()
        video = stages[0].input if is_input else stages[-1].output
        count, lines = len(video.channels), []
        fitting = [
            n
            for n in (1, 2, 4)
            if data.width in (bits := video.bits * count * n, -(-bits // 8) * 8)
        ]
        if fitting and fitting[0] > 1:
            lines.append(f"pixels_per_clock = {fitting[0]}")
        elif data.width == 16 and count == 3 and not fitting:
            return ['bits = "rgb565"  # check']
        elif not fitting and data.width != video.bits:
            lines.append(f"# {data.width} bits are not {video}: see --stage, --set bits=N, `bits`")
        if data.width >= 24 and count == 3 and "tdata" not in data.name.lower():
            lines.append('order = "bgr"  # check: the channels from the lowest bit')
        return lines

    def side(self, key: str) -> list[str]:
        lines = []
        for role in ("ready", "vsync", "href", "valid", "sof", "eol", "hsync"):
            is_input = (key == "input") != (role == "ready")
            wide = None if role == "sof" else False
            if port := self.take(_ROLES[role], is_input, wide=wide):
                name = _words(port)
                is_low = role == "href" and "blank" in name
                is_low |= role == "vsync" and bool(re.search("val|fv", name))
                if key == "input" or role != "hsync":
                    lines.append(f"{role} = {json.dumps('!' * is_low + port.name)}")
        lines = self.pixels(key == "input") + lines
        for axis in "xy" if key == "input" else ():
            if port := self.take(_ROLES[axis], True, wide=True):
                lines.append(f"{axis} = {json.dumps(port.name)}")
        return ["", f"[{key}]", *lines]

    def load(self) -> list[str]:
        before, stages = list(self.free), self.config.build_stages()
        enable = self.take("we|wen|wr_en|wren|wr|write", True, wide=False)
        address = self.take("addr|address|waddr", True, wide=True)
        data = self.take("wdata|value|wr|lut|table|din", True, wide=True)
        if not (enable and address and data):
            self.free = before
            return []
        table = next(
            (name for stage in stages for name in stage.tables if name == stage.name), None
        )
        ports = {"address": address, "data": data, "enable": enable}
        source = f'table = "{table}"' if table else "values = [0]  # check"
        return ["", "[[load]]", source, *(f"{k} = {json.dumps(p.name)}" for k, p in ports.items())]

    def tie(self, port: Port) -> str:
        key = port.name if re.fullmatch(r"\w+", port.name, re.ASCII) else json.dumps(port.name)
        name, settings = _words(port), settings_of(self.config, self.config.build_stages())
        end = name.rpartition("_")[2]
        likely = [s for s in settings if s.rpartition("_")[2] == end and not s.endswith("bypass")]
        if port.width > 1 and likely:
            return f'{key} = "{likely[0]}"  # check'
        is_enable = port.width == 1 and re.search(r"(^|_)(enable|ena?|ce|cke)$", name)
        size = count_of(port.width, f"{'signed ' * bool(port.signed_parts)}bit")
        return f"{key} = {int(bool(is_enable))}  # check: {size}"


def draft_port_map(ports: Sequence[Port], config: Config) -> str:
    draft, lines = _Draft(ports, config), ["version = 1"]
    draft.take_all(f"{HELD_HIGH}|{HELD_LOW}")
    draft.free = [port for port in draft.free if not re.fullmatch(BUS, port.name, re.I)]
    loose = {
        "clock": rf"{CLOCK}|\w*cl(oc)?k|cl(oc)?k_(?!en)\w+",
        "reset": rf"{RESET}|\w*(reset|rst)\w*",
    }
    for key, pattern in loose.items():
        if names := draft.take_all(pattern):
            lines.append(f"{key} = {json.dumps(names if names[1:] else names[0])}")
    load = draft.load()
    lines += draft.side("input") + draft.side("output") + load
    if ties := [draft.tie(port) for port in draft.free if port.is_input]:
        lines += ["", "[tie]", *ties]
    if unused := [json.dumps(port.name) for port in draft.free if not port.is_input]:
        lines += ["", f"# Outputs that are not checked: {', '.join(unused)}"]
    return "\n".join(lines) + "\n"
