"""What a verification is asked to do."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bitisp import BitispError
from bitisp_sim.checking.user_model import Model
from bitisp_sim.targets.user_rtl import UserRtl

Progress = Callable[[str, Callable[[], float] | None], None]
"""Hears of each step, with a way to ask what share of it is done, if that can be known."""


@dataclass(frozen=True)
class Options:
    seed: int = 1
    stalls: float | None = None
    """Default: heavy on a short stimulus, and light on a long one, where cycles cost time."""
    simulator: Literal["verilator", "icarus"] = "verilator"
    engine: str | None = None
    rtl: UserRtl | None = None
    exact: bool = False
    waves: Path | None = None
    evidence: bool = False
    """Collect what the HTML report shows."""
    model: Model | None = None
    """The user's, in place of the config's stages."""
    vary: int = 0
    tolerance: int = 0
    ignore_border: int = 0
    stress: bool = False
    any_size: bool = False
    """No frame size was asked for, so `stress` may try others."""
    coverage: bool = False
    save_actual: Path | None = None

    def __post_init__(self) -> None:
        if min(self.vary, self.tolerance, self.ignore_border) < 0:
            raise BitispError("--vary, --tolerance and --ignore-border cannot be negative")
        if not self.rtl and (self.tolerance or self.ignore_border):
            raise BitispError("--tolerance and --ignore-border go with --rtl: our core is exact")
        if not self.rtl and self.model:
            raise BitispError("--model and --expected go with --rtl FILE, the design to verify")
        if self.coverage and (not self.rtl or self.simulator != "verilator"):
            raise BitispError("--coverage is of the design that --rtl names, and needs Verilator")
