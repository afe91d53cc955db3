"""The C of the accumulators."""

from collections.abc import Sequence
from dataclasses import dataclass

from bitisp.compiled.expressions import Code, bare, count_of, length_of, type_for, type_of
from bitisp.compiled.frame_code import FrameCode
from bitisp.compiled.recording import Sink
from bitisp.compiled.row_code import Loop
from bitisp.video import MAX_SIDE


@dataclass(frozen=True)
class SinkCode:
    """Zones and blocks first add down each column, and then, far less often, along the row."""

    code: Code
    sink: Sink

    @property
    def result(self) -> str:
        return f"result{self.sink.result.detail}"

    @property
    def result_type(self) -> str:
        return type_of(self.sink.result, at_least_32=True)

    @property
    def result_count(self) -> str:
        return count_of(self.sink.result.shape)

    @property
    def columns(self) -> str | None:
        return (
            f"columns{self.sink.result.detail}" if self.sink.kind in ("zones", "blocks") else None
        )

    @property
    def partial_type(self) -> str:
        """Of the sum of a row or a column."""
        sink = self.sink
        count = 1 if sink.op != "add" else sink.side if sink.kind == "blocks" else MAX_SIDE + 64
        return type_for(min(0, sink.value.low * count), max(0, sink.value.high * count))

    @property
    def nothing(self) -> int:
        """What changes no result."""
        return min(0, self.sink.value.low) if self.sink.op == "max" else 0

    def joined(self, total: str, value: str, c_type: str) -> str:
        if self.sink.op == "add":
            return f"{total} += {bare(value)};"
        return f"{total} = {self.code.call(self.sink.op, c_type, total, value)};"

    def start(self) -> list[str]:
        """For a new band, whose memory is zeroed."""
        array, count = self.columns or self.result, length_of(self.sink.value.shape[1])
        head = f"for (int32_t x = 0; x < {count if self.columns else 1}; x++)"
        return [f"{head} b->{array}[x] = {self.nothing};"] if self.nothing else []

    def merge(self) -> list[str]:
        """Bands have no blocks in common, and write them to one array."""
        head = f"for (int32_t i = 0; i < {self.result_count}; i++)"
        both = self.joined(f"b->{self.result}[i]", f"more->{self.result}[i]", self.result_type)
        return [f"{head} {both}"] if self.sink.kind != "blocks" else []

    def loop(self) -> Loop:
        sink, partial = self.sink, self.partial_type
        if sink.kind == "frame":
            return Loop(
                [sink.value],
                lambda texts: [self.joined("row", texts[0], partial)],
                [f"{partial} row = {self.nothing};"],
                [self.joined(f"b->{self.result}[0]", "row", self.result_type)],
            )
        return Loop(
            [sink.value],
            lambda texts: [self.joined("columns[x]", texts[0], partial)],
            [f"{partial} *const columns = b->{self.columns};"],
            self._along_zones() if sink.kind == "zones" else self._along_blocks(),
        )

    def _along_zones(self) -> list[str]:
        rows, columns = map(FrameCode.array, self.sink.places)
        zone = f"b->{self.result}[{rows}[y] * {self.sink.result.shape[1]} + {columns}[x]]"
        return [
            f"if (y == step->last || {rows}[y + 1] != {rows}[y])",
            f"    for (int32_t x = 0; x < width; x++) {zone} += columns[x], columns[x] = 0;",
        ]

    def _along_blocks(self) -> list[str]:
        side, c_type, count = self.sink.side, self.result_type, length_of(self.sink.result.shape[1])
        return [
            f"if (y % {side} == {side - 1}) {{",
            f"    for (int32_t i = 0; i < {count}; i++) {{",
            f"        {c_type} block = {self.nothing};",
            f"        for (int32_t x = 0; x < {side}; x++) "
            + self.joined("block", f"columns[i * {side} + x]", c_type),
            f"        b->{self.result}[y / {side} * {count} + i] = block;",
            "    }",
            f"    for (int32_t x = 0; x < width; x++) columns[x] = {self.nothing};",
            "}",
        ]


def histogram_loop(histograms: Sequence[SinkCode]) -> Loop:
    """One loop for all, as a count must wait for the last in its bin, and the others need not."""

    def count(texts: Sequence[str]) -> list[str]:
        pairs = zip(histograms, texts[::2], texts[1::2], strict=True)
        return [f"{h.result}[{bare(place)}] += {bare(weight)};" for h, place, weight in pairs]

    values = [node for h in histograms for node in (*h.sink.places, h.sink.value)]
    before = [f"{h.result_type} *const {h.result} = b->{h.result};" for h in histograms]
    return Loop(values, count, before, is_independent=False)
