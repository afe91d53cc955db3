"""Which lines of a user's RTL ran, and which of its bits toggled, from Verilator's counts."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from os import fsdecode
from pathlib import Path
from typing import Any, NamedTuple


class Point(NamedTuple):
    """One of Verilator's counters, summed over the instances of its module."""

    file: str
    line: int
    column: int
    kind: str
    """One of line, branch and toggle."""
    label: str
    """Such as "else", or for a toggle "sum[3]:0->1"."""
    lines: str
    """Those of its statements, as in "5-7,12"."""


def _numbers(lines: str) -> Iterator[int]:
    for span in filter(None, lines.split(",")):
        first, _, last = span.partition("-")
        yield from range(int(first), int(last or first) + 1)


def _spans(numbers: Iterable[int]) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def _shown(file: str) -> str:
    path = Path(file)
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _fraction(counts: Collection[int]) -> float:
    return sum(map(bool, counts)) / len(counts) if counts else 1.0


@dataclass
class Coverage:
    counts: Counter[Point] = field(default_factory=Counter)

    @classmethod
    def read(cls, data: bytes, files: Collection[Path]) -> "Coverage":
        """The points in `files`, from a coverage.dat: byte 1 starts each key, and 2 its value."""
        found, names = cls(), {}
        for record in (row for row in data.split(b"\n") if row.startswith(b"C '")):
            text, _, count = fsdecode(record[3:]).rpartition("' ")
            keys = dict(pair.split("\2", 1) for pair in text.split("\1")[1:])
            if keys["f"] not in names:
                names[keys["f"]] = Path(keys["f"]).resolve()
            if (path := names[keys["f"]]) in files:
                place = str(path), int(keys["l"]), int(keys["n"])
                kind = keys["page"].removeprefix("v_").partition("/")[0]
                found.counts[Point(*place, kind, keys["o"], keys.get("S", ""))] += int(count)
        return found

    @classmethod
    def merged(cls, parts: Iterable["Coverage | None"]) -> "Coverage | None":
        total, given = cls(), [part for part in parts if part]
        for part in given:
            total.counts.update(part.counts)  # which, unlike +, keeps the zeros
        return total if given else None

    def by_line(self) -> dict[tuple[str, int], int]:
        """How often each line ran. A line with several statements counts as the rarest of them."""
        statements, choices = defaultdict(list), Counter[tuple[str, int]]()
        for point, count in self.counts.items():
            lines = [*_numbers(point.lines)]
            if point.label in ("if", "elsif") and lines[1:]:  # its condition runs either way
                lines = [line for line in lines if line != point.line]
            for line in lines:
                if point.label.startswith("cond_"):  # the line of a ?: ran if either side did
                    choices[point.file, line] += count
                else:
                    statements[point.file, line].append(count)
        counts = {**choices, **{place: min(counts) for place, counts in statements.items()}}
        return dict(sorted(counts.items()))

    def _toggles(self) -> dict[Point, int]:
        return {point: n for point, n in sorted(self.counts.items()) if point.kind == "toggle"}

    def missed(self) -> dict[str, list[int]]:
        """By file, the lines that never ran."""
        found = defaultdict(list)
        for (file, line), count in self.by_line().items():
            if not count:
                found[file].append(line)
        return found

    def untoggled(self) -> list[str]:
        """Each signal with a bit that never rose or never fell."""
        still = (point for point, count in self._toggles().items() if not count)
        names = (f"{_shown(p.file)}:{p.line}: {p.label.split(':')[0].split('[')[0]}" for p in still)
        return list(dict.fromkeys(names))

    def to_json(self) -> dict[str, Any]:
        return {
            "lines": _fraction(self.by_line().values()),
            "missed": [f"{_shown(f)}:{n}" for f, lines in self.missed().items() for n in lines],
            "toggles": _fraction(self._toggles().values()),
            "untoggled": self.untoggled(),
        }

    def listing(self) -> Iterator[tuple[str, str]]:
        """Each line that never ran, with its text if the file can be read here."""
        for file, numbers in self.missed().items():
            data = Path(file).read_bytes() if Path(file).is_file() else b""
            texts = dict(enumerate(data.decode(errors="replace").split("\n"), 1))
            yield from ((f"{_shown(file)}:{n}", texts.get(n, "").strip()) for n in numbers)

    def summary(self) -> str:
        lines, toggles = self.by_line().values(), self._toggles().values()
        return (
            f"{sum(map(bool, lines)):,} of {len(lines):,} lines ran ({_fraction(lines):.1%}), "
            f"and {sum(map(bool, toggles)):,} of {len(toggles):,} toggles were seen"
        )

    def __str__(self) -> str:
        missed = (f"  never ran: {_shown(f)}:{_spans(ns)}" for f, ns in self.missed().items())
        return "\n".join([f"coverage: {self.summary()}", *missed])

    def lcov(self) -> str:
        rows = []
        for file, places in groupby(self.by_line().items(), lambda item: item[0][0]):
            counts = {line: count for (_, line), count in places}
            rows += ["TN:", f"SF:{file}", *(f"DA:{line},{n}" for line, n in counts.items())]
            rows += [f"LF:{len(counts)}", f"LH:{sum(map(bool, counts.values()))}", "end_of_record"]
        return "".join(f"{row}\n" for row in rows)
