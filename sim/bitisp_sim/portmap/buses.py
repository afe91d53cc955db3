"""The register buses on which the bench can write, and how to find one among a design's ports."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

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
        data="writedata",
        done="!{waitrequest}",
        step=1,
    ),
    "wishbone": Protocol(
        "Wishbone",
        {
            "cyc": "writing",
            "stb": "writing && !steps_done[0]",
            "we": "writing",
            "adr": "write_address",
            "dat_w": "write_data",
            "sel": "-1",
            **_idle("cti", "bte"),
        },
        # A classic cycle has no `stall`, and holds `stb` until it is answered.
        {"stall": "1'b1", **_idle("ack", "err", "rty", "dat_r")},
        needed=("cyc", "dat_w", "ack"),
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


def _usual(find: Finder, protocol: Protocol, taken: Mapping[str, Bits]) -> dict[str, Bits]:
    """The free ports that have the protocol's names after one prefix."""
    prefix = _AXI_PREFIX
    if protocol is not PROTOCOLS["axi4-lite"]:
        key = next(iter(protocol.inputs))
        names = map(_plain, [*(bits.port for bits in taken.values()), *find.free.values()])
        if not (known := next((m for n in names if (m := re.fullmatch(rf"(\w*){key}", n))), None)):
            return {}
        prefix = re.escape(known[1])
    found = {}
    for role in (role for role in [*protocol.inputs, *protocol.outputs] if role not in taken):
        name, is_input = f"{role}|{protocol.other_names.get(role, role)}", role in protocol.inputs
        for port in find.free.values():
            match = re.fullmatch(rf"{prefix}({name})(?P<low>_n)?", _plain(port))
            if match and port.is_input == is_input and role not in found:
                bits = find.named(f"bus.ports.{role}", port.name, is_input)
                found[role] = replace(bits, inverted=bool(match["low"]))
    return found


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
