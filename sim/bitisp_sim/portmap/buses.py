"""The register buses on which the bench can write, and how to find one among a design's ports."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product

from bitisp import BitispError
from bitisp.validation import unknown
from bitisp_rtl.emit.port import Port
from bitisp_sim.portmap import file
from bitisp_sim.portmap.finder import Bits, Finder


@dataclass(frozen=True)
class Protocol:
    """One write, as Verilog. The harness holds `writing` until `done`.

    `steps_done[0]` and `[1]` remember that `first` and `second` have been true during the write.
    """

    title: str
    inputs: Mapping[str, str]
    """What drives each. The first is the one by which the bus is recognised."""
    outputs: Mapping[str, str]
    """What stands in for each, if the design lacks it."""
    needed: tuple[str, ...]
    address: str
    data: str
    done: str
    error: str = "1'b0"
    first: str = "1'b0"
    second: str = "1'b0"
    step: int = 4
    """From the address of one word to that of the next."""
    other_names: Mapping[str, str] = field(default_factory=dict)


def _idle(*roles: str) -> dict[str, str]:
    return dict.fromkeys(roles, "1'b0")


PROTOCOLS = {
    "axi4-lite": Protocol(
        "AXI4-Lite",
        {
            "awvalid": "writing && !steps_done[0]",
            "wvalid": "writing && !steps_done[1]",
            "awaddr": "write_address",
            "wdata": "write_data",
            "wstrb": "-1",
            "bready": "1",
            "rready": "1",
            **_idle("awprot", "araddr", "arvalid", "arprot"),
        },
        _idle("awready", "wready", "bvalid", "bresp", "arready", "rvalid", "rdata", "rresp"),
        needed=("awvalid", "wvalid", "bvalid"),
        address="awaddr",
        data="wdata",
        first="{awready}",
        second="{wready}",
        done="{bvalid}",
        error="{bresp} != 0",
    ),
    "apb": Protocol(
        "APB",
        {
            "penable": "writing && steps_done[0]",
            "psel": "writing",
            "pwrite": "writing",
            "paddr": "write_address",
            "pwdata": "write_data",
            "pstrb": "-1",
            **_idle("pprot"),
        },
        {"pready": "1'b1", **_idle("pslverr", "prdata")},
        needed=("penable", "pwdata"),
        address="paddr",
        data="pwdata",
        first="1'b1",
        done="steps_done[0] && {pready}",
        error="{pslverr}",
    ),
    "avalon-mm": Protocol(
        "Avalon-MM",
        {
            "writedata": "write_data",
            "write": "writing",
            "chipselect": "writing",
            "address": "write_address",
            "byteenable": "-1",
            "burstcount": "1",
            **_idle("read"),
        },
        _idle("waitrequest", "readdata", "readdatavalid"),
        needed=("writedata", "write"),
        address="address",
        data="writedata",
        done="!{waitrequest}",
        step=1,
    ),
    "wishbone": Protocol(
        "Wishbone",
        {
            "stb": "writing && !steps_done[0]",
            "cyc": "writing",
            "we": "writing",
            "adr": "write_address",
            "dat_w": "write_data",
            "sel": "-1",
            **_idle("cti", "bte"),
        },
        # A classic cycle has no `stall`, and holds `stb` until it is answered.
        {"stall": "1'b1", **_idle("ack", "err", "rty", "dat_r")},
        needed=("stb", "dat_w", "ack"),
        address="adr",
        data="dat_w",
        first="!{stall}",
        done="{ack} || {err}",
        error="{err}",
        other_names={"adr": "addr", "dat_w": "data?|wdata?", "dat_r": "data?|rdata?"},
    ),
}
_AXI_PREFIX = r"s\d*_axil?(_\w+)?_"


@dataclass(frozen=True)
class Bus:
    protocol: Protocol
    ports: dict[str, Bits]

    def width_of(self, role: str) -> int:
        return self.ports[role].width if role in self.ports else 32

    def expressions(self, read: Callable[[Bits], str]) -> dict[str, str]:
        """`done`, `error`, `first` and `second`, in terms of the design's outputs."""
        outputs = {**self.protocol.outputs, **{r: read(bits) for r, bits in self.ports.items()}}
        names = ("done", "error", "first", "second")
        return {name: f"({getattr(self.protocol, name).format_map(outputs)})" for name in names}


def _plain(port: Port) -> str:
    """Without what only tells its direction."""
    return re.sub(r"^[io]_|_(i|o|in|out)$", "", port.name.lower())


def _after(prefix: str, protocol: Protocol, ports: Iterable[Port]) -> dict[str, Port]:
    """By role, the port that has its name after this pattern."""
    found: dict[str, Port] = {}
    for role, port in product([*protocol.inputs, *protocol.outputs], ports):
        name = rf"{prefix}({role}|{protocol.other_names.get(role, role)})(_n)?"
        if port.is_input == (role in protocol.inputs) and re.fullmatch(name, _plain(port)):
            found.setdefault(role, port)
    return found


def _usual(find: Finder, protocol: Protocol, taken: Mapping[str, Bits]) -> dict[str, Bits]:
    """The free ports that have the protocol's names after one prefix."""
    free = list(find.free.values())
    if protocol is PROTOCOLS["axi4-lite"]:
        ports = _after(_AXI_PREFIX, protocol, free)
    else:
        key, names = next(iter(protocol.inputs)), [*(bits.port for bits in taken.values()), *free]
        starts = (re.fullmatch(rf"(\w*){key}", _plain(port)) for port in names)
        each = (_after(re.escape(start[1]), protocol, free) for start in starts if start)
        # One name alone, such as `pixel_stb`, makes no bus.
        ports = next(
            (
                found
                for found in each
                if len({*found, *taken}) > 2 or {*found} >= {*protocol.needed}
            ),
            {},
        )
    return {
        role: replace(
            find.named(role, port.name, port.is_input), inverted=_plain(port)[-2:] == "_n"
        )
        for role, port in ports.items()
        if role not in taken
    }


def named_ports(find: Finder, keys: file.Bus) -> dict[str, Bits]:
    if not keys.protocol:
        if keys.ports:
            raise BitispError("bus.ports needs bus.protocol")
        return {}
    protocol = PROTOCOLS[keys.protocol]
    roles = [*protocol.inputs, *protocol.outputs]
    for role in keys.ports.keys() - roles:
        raise BitispError(f"bus.ports: {unknown('signal', role, roles)}")
    return {
        role: find.named(f"bus.ports.{role}", name, role in protocol.inputs)
        for role, name in keys.ports.items()
    }


def find_bus(find: Finder, keys: file.Bus, named: Mapping[str, Bits]) -> Bus | None:
    """The one that the port map states, or else the first whose usual names are there."""
    for name, protocol in PROTOCOLS.items():
        if keys.protocol in (None, name) and (ports := {**named, **_usual(find, protocol, named)}):
            return Bus(protocol, ports)
    return None
