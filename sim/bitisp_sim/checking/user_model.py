"""A model of the user's: a Python function, or the frames that another program wrote."""

import copy
import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bitisp import BitispError
from bitisp.io.clip import Clip, ReadOptions, open_clip
from bitisp.user_code import blaming, load_files
from bitisp.validation import unknown
from bitisp.video import MAX_SIDE, Frame
from bitisp.wording import count_of
from bitisp_sim.pixels import code_type
from bitisp_sim.stimulus.frames import Stimulus

Process = Callable[[Frame], Frame]
"""From each frame in turn to the next output, both in the ports' own codes."""
Depths = tuple[int, ...]


class Wires(NamedTuple):
    """What a frame has to fit, and the words for it in a message."""

    depths: Depths
    name: str
    keys: str
    """Those that describe it."""

    @classmethod
    def of_port(cls, side: str, depths: Depths) -> "Wires":
        return cls(depths, f"the design's {side}", f"{side}.bits in --ports")

    @classmethod
    def of_tap(cls, depths: Depths) -> "Wires":
        return cls(depths, "the tap", "its `channels` or `order`")


@dataclass(frozen=True)
class ModelFile:
    """`FILE.py:NAME`. It is run afresh for each simulation, so no state outlives a reset."""

    path: Path
    name: str

    @classmethod
    def parse(cls, text: str) -> "ModelFile":
        path, _, name = text.rpartition(":")
        if not (path and name.isidentifier()):
            raise BitispError(f"--model {text}: expected FILE.py:FUNCTION")
        return cls(Path(path), name)

    def load(self) -> Any:
        names = vars(load_files([self.path])[0])
        if not callable(names.get(self.name)):
            own = [n for n, f in names.items() if getattr(f, "__module__", "") == names["__name__"]]
            raise BitispError(f"{self.path}: {unknown('function', self.name, own)}")
        return names[self.name]

    def __str__(self) -> str:
        return f"{self.path}:{self.name}"


@dataclass(frozen=True)
class ExpectedFrames:
    """One output frame for each input frame, as exact codes: in files, or in arrays."""

    paths: tuple[Path, ...] = ()
    raw: str | None = None
    arrays: tuple[Any, ...] = ()

    def _open(self, path: Path, stimulus: Stimulus, depths: Depths) -> Clip:
        """A file with no header is taken to have the input's size and the output's channels."""
        channels = ("grey", "yuyv", "rgb")[len(depths) - 1]
        usual = f"{stimulus.width}x{stimulus.height}:{max(depths)}:{channels}"
        try:
            with suppress(BitispError):
                return open_clip(path, ReadOptions(self.raw))
            return open_clip(path, ReadOptions(self.raw or usual))
        except BitispError as error:
            raise BitispError(str(error).replace("--raw", "--expected-raw")) from error

    def start(self, stimulus: Stimulus, wires: Wires) -> Process:
        clips = [self._open(path, stimulus, wires.depths) for path in self.paths]
        count = stimulus.count
        if (given := len(self.arrays) + sum(clip.frame_count for clip in clips)) != count:
            raise BitispError(f"--expected has {count_of(given, 'frame')}, for {count} that go in")
        frames = chain(
            (checked_codes(array, wires, "`expected`") for array in self.arrays),
            (
                checked_codes(codes, wires, str(clip.path))
                for clip in clips
                for codes in clip.codes(lambda note: None)
            ),
        )
        return _of_one_size(lambda frame: next(frames), "--expected")


Model = Callable[..., Any] | ModelFile | ExpectedFrames


def checked_codes(out: Any, wires: Wires, what: str) -> Frame:
    """`out` as a frame for these wires. `what` gave it."""
    with blaming(what):
        codes = np.asarray(out)
    is_wide = codes.dtype == object and all(isinstance(n, int | np.integer) for n in codes.flat)
    if codes.dtype.kind not in "buif" and not is_wide:
        raise BitispError(f"{what} gave {type(out).__name__}, not an array of integer codes")
    depths, count = wires.depths, len(wires.depths)
    if codes.ndim not in (2, 3) or np.atleast_3d(codes).shape[2] != count or not codes.size:
        layout = "(height, width)" if count == 1 else f"(height, width, {count})"
        raise BitispError(
            f"{what} gave the shape {codes.shape}, but {wires.name} has {count} "
            f"channel{'s' * (count > 1)} of {', '.join(map(str, depths))} bits, which is {layout}; "
            f"{wires.keys} can say otherwise"
        )
    if max(codes.shape[:2]) > MAX_SIDE:
        raise BitispError(f"{what} gave the shape {codes.shape}; a side is at most {MAX_SIDE}")
    planes, tops = np.atleast_3d(codes), [(1 << depth) - 1 for depth in depths]
    is_whole = codes.dtype.kind != "f" or bool(
        (np.isfinite(codes) & (codes == np.floor(codes))).all()
    )
    if not (is_whole and codes.min() >= 0 and int(codes.max()) <= min(tops)):
        with np.errstate(invalid="ignore"):
            unfit = ~((planes >= 0) & (planes <= np.array(tops, object)) & (planes % 1 == 0))
        for y, x, c in np.argwhere(unfit)[:1].tolist():
            raise BitispError(
                f"{what} gave {planes[y, x, c]} at x={x}, y={y}{f', channel {c}' * (count > 1)}, "
                f"but a code of {depths[c]} bits is a whole number from 0 to {tops[c]}"
                + f"; for a signed port, return the value & {tops[c]}"
                * bool(planes[y, x, c] < 0)
            )
    if (kind := code_type(max(depths))) is object:
        planes = np.frompyfunc(int, 1, 1)(planes)
    return (planes[..., 0] if count == 1 else planes).astype(kind)


def _of_one_size(process: Process, what: str) -> Process:
    shapes: list[tuple[int, ...]] = []

    def steady(frame: Frame) -> Frame:
        out = process(frame)
        shapes[:] = [*shapes[:1], out.shape]
        if shapes[0] != shapes[-1]:
            raise BitispError(f"{what} gave the shape {shapes[0]}, and later {shapes[-1]}")
        return out

    return steady


def _where(function: Any) -> str:
    code = getattr(function, "__code__", None) or getattr(function.__call__, "__code__", None)
    name = getattr(function, "__name__", type(function).__name__)
    return f"{code.co_filename}:{code.co_firstlineno}: {name}" if code else f"the model {name}"


def _fresh(model: Callable[..., Any] | ModelFile) -> Any:
    """A class is made anew and an object is copied, so that each run starts from reset."""
    found: Any = model.load() if isinstance(model, ModelFile) else model
    with blaming(f"the model {model}"):
        if inspect.isclass(found):
            return found()
        return found if isinstance(model, ModelFile) else copy.deepcopy(found)


def _named_parameters(function: Any) -> list[inspect.Parameter]:
    try:
        _, *others = inspect.signature(function).parameters.values()
    except ValueError:  # a compiled function, which may have no signature
        return []
    return [p for p in others if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]


def wanted_numbers(model: Model) -> list[str]:
    """The names that the model takes after its frame."""
    if isinstance(model, ExpectedFrames):
        return []
    return [parameter.name for parameter in _named_parameters(_fresh(model))]


def start(model: Model, numbers: Mapping[str, Any], stimulus: Stimulus, wires: Wires) -> Process:
    """The model in its state after reset, with every output checked.

    `numbers` is read for each frame, so the caller may change it between two.
    """
    if isinstance(model, ExpectedFrames):
        return model.start(stimulus, wires)
    function = _fresh(model)
    what, wanted = _where(function), _named_parameters(function)
    for parameter in wanted:
        if parameter.name not in numbers and parameter.default is parameter.empty:
            raise BitispError(
                f"{what} takes {parameter.name}, but the design is given nothing of that name; "
                f"it is given: {', '.join(numbers) or 'nothing'}"
            )

    def process(frame: Frame) -> Frame:
        codes = frame.astype(np.int64)  # its own copy, in which no product overflows
        given = {p.name: copy.copy(numbers[p.name]) for p in wanted if p.name in numbers}
        with blaming(what):
            out = function(codes, **given)
        return checked_codes(out, wires, what)

    return _of_one_size(process, what)
