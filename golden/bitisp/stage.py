"""What every stage of the golden model has in common."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from bitisp.errors import BitispError
from bitisp.fixed import Engine, Fixed, Format, Table, Word
from bitisp.params import Params
from bitisp.video import PATTERNS, Frame, Kind, Video

P = TypeVar("P", bound=Params)

FLAG = Format.unsigned(1)
STRIP_PIXELS = 1 << 17
"""Frames are computed in strips of about this size, so that intermediates stay in the cache."""


@dataclass(frozen=True)
class Setting(Word):
    """A tunable, quantised. In the RTL it is a register with this reset value."""

    name: str
    doc: str
    most: int | None = None
    """The highest raw value that makes sense, where the format holds more."""


@dataclass(frozen=True)
class Statistic:
    """Something a stage measures on each frame. In the RTL it is a port and a register."""

    name: str
    fmt: Format
    doc: str


@dataclass(frozen=True)
class Lookalike:
    """A config key's other value, which hand-written RTL often has by mistake."""

    cause: str
    description: str
    key: str
    value: Any


class Stage(Generic[P]):
    """One stage: its settings and tables, and the arithmetic that defines its output.

    A subclass declares its numbers in `build`, and its arithmetic in `pixels`. One that
    measures frames also declares statistics and implements `observe`.
    """

    name: ClassVar[str]
    Params: ClassVar[type[Params]]
    takes: ClassVar[Kind] = "rgb"
    depths: ClassVar[tuple[int, ...]] = (8, 10, 12)
    margin: ClassVar[int] = 0
    """How many neighbours on each side a pixel depends on. Borders are mirrored."""
    channels_alike: ClassVar[bool] = False
    """Whether `pixels` does the same to each sample, so that it may be given them in any layout."""

    def __init__(self, params: P, video: Video) -> None:
        if video.kind != self.takes:
            raise BitispError(
                f"stages: {self.name} takes {Video(video.bits, self.takes)} but would get {video}"
            )
        if video.bits not in self.depths:
            depths = ", ".join(map(str, self.depths))
            raise BitispError(
                f"stages: {self.name} takes {depths} bits, not {video.bits}; "
                "lower `bits`, or put tone before it"
            )
        self.params = params
        self.input = self.output = video
        self.settings: dict[str, Setting] = {}
        self.statistics: dict[str, Statistic] = {}
        self.tables: dict[str, Table] = {}
        self.notes: list[str] = []
        """What the user should know about how the config was quantised."""
        self.measured: dict[str, int] = {}
        """The stage's whole state: raw statistics, by name, from the frames so far."""
        self.setting("bypass", FLAG, params.bypass, "Pass pixels through unchanged")
        self.build()

    def build(self) -> None:
        """Declare settings, statistics and tables, in register order, and set `output`."""

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        """The output channels of a strip. A strip starts on an even row, and has its margin."""
        raise NotImplementedError

    def observe(self, frame: Frame, fx: Engine) -> None:
        """Update `measured` from an input frame that has just passed."""

    @property
    def adapts(self) -> bool:
        """Whether this frame's statistics change the next frame's output."""
        return False

    def lookalikes(self) -> Iterable[Lookalike]:
        """What `verify` should try when a design does not match this stage."""
        return ()

    def check_size(self, width: int, height: int) -> None:
        if min(width, height) <= self.margin:
            least = f"{self.margin + 1}x{self.margin + 1}"
            raise BitispError(
                f"{self.name} needs a frame of at least {least}, not {width}x{height}"
            )

    def readings(self) -> dict[str, int]:
        """What the statistics registers hold now."""
        return {name: self.measured.get(name, 0) for name in self.statistics}

    def setting(
        self, name: str, fmt: Format, value: float, doc: str, key: str = "", most: int | None = None
    ) -> Setting:
        """Declare a register. `key` is the config key to blame if the value does not fit."""
        raw = fmt.quantise(value, name=f"{self.name}.{key or name}")
        self.settings[name] = Setting(int(raw), fmt, name, doc, most)
        return self.settings[name]

    def pattern_setting(self) -> Setting:
        """Declare the register that holds a mosaic's pattern."""
        doc = ", ".join(f"{index} {name.upper()}" for index, name in enumerate(PATTERNS))
        return self.setting("pattern", Format.unsigned(2), PATTERNS.index(self.input.pattern), doc)

    def statistic(self, name: str, fmt: Format, doc: str) -> None:
        self.statistics[name] = Statistic(name, fmt, doc)

    def table(self, name: str, fmt: Format, values: NDArray[Any], doc: str) -> Table:
        """Declare a table of real values. `bitisp rom` exports it under this name."""
        self.tables[name] = Table(name, fmt, fmt.quantise(values, name=name), doc)
        return self.tables[name]

    def process(self, frame: Frame, fx: Engine) -> Frame:
        """One frame in, one frame out, leaving the statistics that the next frame will use."""
        # Pulling interleaved channels apart costs as much as a simple stage does.
        as_one_plane = self.channels_alike and frame.flags.c_contiguous
        source = frame.reshape(len(frame), -1) if as_one_plane else frame
        source = np.moveaxis(np.atleast_3d(source), -1, 0)
        count = 1 if as_one_plane else len(self.output.channels)
        # Planar in memory, so that the next stage reads each channel without striding.
        planes = np.empty((count, *source.shape[1:]), np.uint16)
        if self.params.bypass:
            gained = self.output.bits - self.input.bits
            planes[:] = source << gained if gained >= 0 else source >> -gained
        else:
            self._compute(source, planes, fx)
            self.observe(frame, fx)
        return np.moveaxis(planes, 0, -1).reshape(self.output.shape(*frame.shape[1::-1]))

    def _compute(self, source: Frame, planes: Frame, fx: Engine) -> None:
        margin, (height, width) = self.margin, planes.shape[1:]
        if margin:
            source = np.pad(source, ((0, 0), (margin,) * 2, (margin,) * 2), mode="reflect")
        rows = 2 * max(1, STRIP_PIXELS // (2 * width))
        for top in range(0, height, rows):
            strip = (fx(c[top : top + rows + 2 * margin], self.input.fmt) for c in source)
            for plane, channel in zip(planes, self.pixels(*strip), strict=True):
                plane[top : top + rows] = channel.raw
