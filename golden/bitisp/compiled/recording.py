"""Running a stage's own code once, on a frame of no particular size or content."""

import copy
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from bitisp import strips
from bitisp.compiled.engine import Context, Recorded, Words
from bitisp.compiled.graph import Extent, Node, Shape, cannot, is_one, needed, refuse
from bitisp.compiled.indexing import FIRST_ROWS
from bitisp.fixed import FLAG, Fixed, Format, Table, Word
from bitisp.fixed import accumulators as kinds
from bitisp.measuring_stage import MeasuringStage
from bitisp.neighbourhood import Axis, Neighbourhood
from bitisp.resizing_stage import ResizingStage
from bitisp.stage import Setting, Stage
from bitisp.video import MAX_SIDE

STILL = "sees_a_still"


@dataclass(frozen=True)
class Sink:
    """An accumulator with one result."""

    kind: Literal["frame", "histogram", "zones", "blocks"]
    op: Literal["add", "max"]
    value: Node
    result: Node
    places: tuple[Node, ...] = ()
    """A histogram's bin, or a zone's row and column."""
    side: int = 1


@dataclass
class Program:
    """A stage as graphs. They hold no value of a setting, a table or the state."""

    stage: Stage[Any]
    outputs: list[Node] = field(default_factory=list)
    sinks: list[Sink] = field(default_factory=list)
    updates: dict[str, Node] = field(default_factory=dict)
    reports: dict[str, Node] = field(default_factory=dict)
    size: list[Node] = field(default_factory=list)
    """The output's width and height, in a graph of their own. Only an exported model has them."""

    @property
    def nodes(self) -> list[Node]:
        measured = (node for sink in self.sinks for node in (sink.value, *sink.places))
        state = *self.updates.values(), *self.reports.values()
        return needed([*self.outputs, *measured, *state, *self.size])


class _Hidden(Setting):
    """A setting whose value the code cannot see."""

    raw = property(refuse, lambda *_: None)


class _Closed(dict[str, Any]):
    """For the `measured` of a stage that declares no state."""

    __getitem__ = __setitem__ = __contains__ = __iter__ = __len__ = get = update = refuse


class Recorder:
    def __init__(self, stage: Stage[Any], on_value: Callable[[Node], None] | None = None) -> None:
        self._context = context = Context(is_trusted=stage.is_built_in, on_value=on_value)
        self._graph = context.graph
        self._fx: type[Recorded] = type("Recorded", (Recorded,), {"context": context})
        self._program, self._stage = Program(stage), self._blind_copy(stage)
        self._width, self._height, *self._given = (
            Extent(self._graph.make("size", [], 1, MAX_SIDE, (), name))
            for name in ("width", "height", "input_width", "input_height")
        )
        self._graph.height = self._height.base

    def _blind_copy(self, stage: Stage[Any]) -> Stage[Any]:
        graph, context = self._graph, self._context
        stand_ins: dict[int, Any] = {id(stage.params): stage.params, id(stage.measured): _Closed()}
        stand_ins[id(stage._this_frame)] = {}
        for name, setting in stage.settings.items():
            stand_ins[id(setting)] = hidden = _Hidden(**vars(setting))
            node = graph.leaf("setting", name, setting.fmt)
            context.settings |= {id(setting): node, id(hidden): node}
        for name, table in stage.tables.items():
            stand_ins[id(table)] = table
            node = graph.leaf("table", name, table.fmt, (table.raw.size,))
            context.tables[id(table)] = node, 1, 0
            for column, part in enumerate(table.each_column):
                context.tables[id(part)] = node, table.columns, column
        blind = copy.deepcopy(stage, stand_ins)
        blind.sees_a_still = Words(graph.leaf("state", STILL, FLAG))  # type: ignore[assignment]
        if isinstance(blind, MeasuringStage):
            blind.fx, blind.measured = self._fx, {}
            for name, variable in blind.variables.items():
                node = graph.leaf("state", name, variable.fmt, variable.initial.shape)
                blind.measured[name] = Words(node, node.shape)
        return blind

    def _inputs(self, op: str, shape: Shape) -> list[Recorded]:
        video = self._stage.input
        nodes = (self._graph.leaf(op, i, video.fmt, shape) for i in range(len(video.channels)))
        return [self._fx(Words(node, shape), video.fmt) for node in nodes]

    def record(self) -> Program:
        stage, program, before = self._stage, self._program, _contents(self._stage)
        state = dict(stage.measured) if isinstance(stage, MeasuringStage) else {}
        program.outputs = self._codes(self._output())
        if isinstance(stage, MeasuringStage):
            if any(stage.measured[name] is not words for name, words in state.items()):
                cannot("it changes its state outside `update`")
            program.reports = {name: _node(value) for name, value in stage.reported().items()}
            self._measure(stage, state)
        if changed := [name for name, now in _contents(stage).items() if now != before.get(name)]:
            cannot(f"it changes self.{changed[0]} as it computes")
        return program

    def _output(self) -> Iterable[Fixed]:
        stage, fx = self._stage, self._fx
        shape: Any = self._width, self._height
        width, height = shape
        if isinstance(stage, ResizingStage):
            planes = self._inputs("whole_input", tuple(self._given[::-1]))
            return stage.resampled(
                Axis.across(fx, width), Axis.down(fx, height, 0, height), *planes
            )
        strip = self._inputs("input", tuple(side + 2 * stage.margin for side in shape[::-1]))
        return strips.computed(stage, strip, (height, width), 0, height)

    def _codes(self, channels: Iterable[Fixed]) -> list[Node]:
        """What is wrong here, the NumPy engine puts into words."""
        video, shape = self._stage.output, (self._height, self._width)
        channels = [*channels]
        if len(channels) != len(video.channels) or any(c.fmt.frac_bits for c in channels):
            cannot(f"it does not give {video}")
        if any(node.op == "whole_input" for node in needed(map(_node, channels))):
            cannot(FIRST_ROWS)
        if any(c.shape and c.shape != shape for c in channels):
            cannot("it does not give the size that it declares")
        return [_node(c).checked(0, video.full_scale).spread(shape) for c in channels]

    def _measure(self, stage: MeasuringStage[Any], state: Mapping[str, Words]) -> None:
        shape: Any = self._height, self._width
        windows = (Neighbourhood(c, shape, 0, shape[0]) for c in self._inputs("input", shape))
        totals = [self._sink(*each) for a in stage.accumulate(*windows) for each in self._parts(a)]
        stage.update(*totals)
        for name, old in state.items():
            if (new := stage.measured[name]) is not old:
                self._program.updates[name] = new.node.spread(old.shape_)

    def _parts(self, a: kinds.Accumulator) -> list[tuple[Sink, Format, Shape]]:
        """For each result: how it is made, its format and its shape."""
        graph, value, frame = self._graph, _node(a.value), (self._height, self._width)
        plane = value.spread(a.value.shape or frame)
        if not plane.is_plane or plane.shape[0] != self._height:
            cannot("C accumulates only a value that each row has")
        sink, shape = Sink("frame", "add", plane, plane), tuple[Any, ...]()
        match a:
            case kinds.Sum() if a.value.shape:
                pass
            case kinds.AnyBelow():
                is_below = _node(a.value.below(a.value.of(a.limit))).spread(plane.shape)
                sink = replace(sink, op="max", value=is_below)
            case kinds.Histogram():
                weight = _node(a.weight) if a.weight else graph.of(1)
                bins, shape = plane.checked(0, graph.size(a.shape).high - 1), a.shape
                sink = Sink("histogram", "add", weight.spread(plane.shape), plane, (bins,))
            case kinds.ZoneSums() if _is_column(a.y.shape) and _is_column(a.x.shape[::-1]):
                y, x = (
                    _node(v).checked(0, n - 1) for v, n in zip((a.y, a.x), a.shape, strict=True)
                )
                places = y.spread((frame[0], 1)), x.spread((plane.shape[1],))
                sink, shape = replace(sink, kind="zones", places=places), a.shape
            case kinds.BlockSums() if plane.shape == frame and a.side > 1:
                op: Any = "max" if isinstance(a, kinds.BlockPeaks) else "add"
                sink = replace(sink, kind="blocks", op=op, side=a.side)
                shape = tuple(Extent(length.node // a.side) for length in frame)
            case _:
                cannot(f"C has no {type(a).__name__} of this shape")
        if not isinstance(a, kinds.SiteSums):
            return [(sink, a.fmt, shape)]
        row, column = self._fx.site_bits(a.pattern, frame)
        site = (row << 1) + column
        masked = ((site - each).select(0, plane) for each in range(4))
        return [(replace(sink, value=value), a.fmt, shape) for value in masked]

    def _sink(self, sink: Sink, fmt: Format, shape: Shape) -> Recorded:
        result = self._graph.leaf("result", len(self._program.sinks), fmt, shape)
        self._program.sinks.append(replace(sink, result=result))
        return self._fx(Words(result, shape), fmt)


def _contents(stage: Stage[Any]) -> dict[str, Any]:
    """Its attributes, in a form that shows any later change to them."""

    def frozen(value: Any, depth: int) -> Any:
        if isinstance(value, np.ndarray):
            return value.tobytes()
        if not depth or isinstance(value, Word | Table | Words | type):
            return id(value)
        if isinstance(value, Mapping):
            return [(key, frozen(each, depth - 1)) for key, each in value.items()]
        if isinstance(value, list | tuple | set | deque):
            return [frozen(each, depth - 1) for each in value]
        return frozen(vars(value), depth) if hasattr(value, "__dict__") else repr(value)

    own = vars(stage).keys() - {"measured", "_this_frame"}
    return {name: frozen(vars(stage)[name], 4) for name in sorted(own)}


def _node(value: Fixed) -> Node:
    return value.node if isinstance(value, Recorded) else refuse()


def _is_column(shape: Sequence[Any]) -> bool:
    return len(shape) == 2 and is_one(shape[1])
