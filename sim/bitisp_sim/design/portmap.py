"""The `--ports` file: how a design's ports carry the video."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from bitisp import BitispError
from bitisp.io.toml import read_toml
from bitisp.params import AnyCase, Order, Section
from bitisp.validation import validate

Level = Annotated[Literal["high", "low"], AnyCase]
Number = int | str
"""An integer, or the name of a register, such as "ccm_rr" or "width"."""


class Side(Section):
    """The ports of one stream. A key that is left out is found by its usual AXI4-Stream name."""

    data: str | None = None
    channels: tuple[str, ...] | None = None
    """One port per channel, in place of `data`: R, G, B, or Y, Cb, Cr."""
    order: Order | None = None
    """The channels in `data`, lowest first. Default: `core.channel_order`."""
    valid: str | None = None
    ready: str | None = None
    sof: str | None = None
    eol: str | None = None
    href: str | None = None
    """In place of `valid`: high throughout each line."""
    vsync: str | None = None
    """A pulse between frames."""
    vsync_active: Level = "high"


class Blanking(Section):
    """Idle cycles. Default: none if the design has `ready`; otherwise 16 and 256."""

    horizontal: int | None = Field(default=None, ge=0, le=100_000)
    vertical: int | None = Field(default=None, ge=0, le=10_000_000)


class Write(NamedTuple):
    address: Annotated[int, Field(ge=0, le=2**32 - 1)]
    value: Number


class PortMap(Section):
    version: Literal[1] = 1
    clock: str | None = None
    reset: str | None = None
    reset_active: Level | None = None
    """Default: low if the name ends in n or _n, otherwise high."""
    input: Side = Side()
    output: Side = Side()
    blanking: Blanking = Blanking()
    tie: dict[str, Number | tuple[Number, ...]] = Field(default_factory=dict)
    """Inputs held at a value. A list fills equal slices, lowest first."""
    parameters: dict[str, int | float | str] = Field(default_factory=dict)
    writes: tuple[Write, ...] = ()
    """(address, value) pairs to write on s_axil_* before the video starts."""


_SECTIONS: dict[str, type[Section]] = {"input": Side, "output": Side, "blanking": Blanking}


def read_port_map(path: Path) -> PortMap:
    data = read_toml(path, verbatim=("tie", "parameters"))
    try:
        for name in _SECTIONS.keys() & data.keys():
            data[name] = validate(_SECTIONS[name], data[name], prefix=name)
        return validate(PortMap, data)
    except BitispError as error:
        raise BitispError(f"{path}: {error}") from error
