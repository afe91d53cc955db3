"""Handing out a design's ports, or parts of them, so that each bit of an input gets one role."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bitisp import BitispError
from bitisp_rtl.emit.port import Port


@dataclass(frozen=True)
class Bits:
    """A port, or a part of one. Bit 0 is its lowest, however it is declared."""

    port: Port
    low: int
    width: int
    inverted: bool = False

    @property
    def mask(self) -> int:
        return ((1 << self.width) - 1) << self.low

    @property
    def is_whole(self) -> bool:
        return self.width == self.port.width

    def part(self, low: int, width: int) -> "Bits":
        return replace(self, low=self.low + low, width=width)

    def __str__(self) -> str:
        part = "" if self.is_whole else f"[{self.low + self.width - 1}:{self.low}]"
        return f"{'!' * self.inverted}{self.port.name}{part}"


class Finder:
    def __init__(self, top: str, ports: Sequence[Port], *, any_case: bool = False) -> None:
        self._top, self._ports, self._any_case = top, ports, any_case
        self._used = dict.fromkeys(ports, 0)

    @property
    def free(self) -> dict[str, Port]:
        """The ports of which no bit has a role."""
        return {port.name: port for port, used in self._used.items() if not used}

    def error(self, cause: str) -> BitispError:
        listing = ", ".join(
            f"{'input' if p.is_input else 'output'} {p.name}" + f"[{p.width - 1}:0]" * (p.width > 1)
            for p in self._ports
        )
        return BitispError(f"{cause}; the ports of {self._top} are: {listing or 'none'}")

    def named(self, key: str, text: str, is_input: bool) -> Bits:
        """`name`, `name[3]` or `name[7:0]`, each perhaps after a `!`."""
        found = re.fullmatch(r"([!~]?)(.*?)(?:\[(\d+)(?::(\d+))?\])?", text.strip(), re.S)
        assert found
        port, name = self._port(text), found[2]
        whole = port is not None  # an escaped name may hold brackets
        port = port or self._port(name)
        if port and port.is_input == is_input:
            ends = (
                [port.width - 1, 0] if whole or not found[3] else [found[3], found[4] or found[3]]
            )
            low, high = sorted(map(int, ends))
            if high >= port.width:
                raise self.error(f"{key}: {port.name} has no bit {high}")
            bits = Bits(port, low, high - low + 1, bool(found[1]) and not whole)
            if not self._used[port] & bits.mask:
                self._used[port] |= bits.mask
                return bits
        kind = "input" if is_input else "output"
        raise self.error(f"{key}: there is no {kind} {text!r}, or it has another role already")

    def _port(self, name: str) -> Port | None:
        fold = str.lower if self._any_case else str
        return next((port for port in self._ports if fold(port.name) == fold(name)), None)

    def all_usual(self, pattern: str, is_input: bool, width: int | None = None) -> list[Bits]:
        """Each free port with such a name."""
        return [
            self.named("", port.name, is_input)
            for port in self.free.values()
            if port.is_input == is_input and width in (None, port.width)
            if re.fullmatch(pattern, port.name, re.I)
        ]

    def usual(self, key: str, pattern: str, is_input: bool) -> list[Bits]:
        """The one free port with such a name, if there is one."""
        found = self.all_usual(pattern, is_input)
        if len(found) > 1:
            raise self.error(f"{key} could be {' or '.join(map(str, found))}: name it in --ports")
        return found
