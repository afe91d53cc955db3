"""Other settings to verify with: random ones, and the most extreme that the design can be given.

They are found by trying. A number of the config is varied if that moves a setting or a table that
reaches the design, and leaves every format as it is. So a stage need say nothing of it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

import numpy as np

from bitisp import BitispError, Config
from bitisp.params import holds
from bitisp.stage import Stage

Keys = dict[str, Any]
Fits = Callable[[Stage[Any]], bool]
"""Whether the design can be given this stage's numbers."""
_FAR_BITS = 16
_MOST_NUMBERS = 128
"""A key with more is a table, and trying each would take too long."""


def _numbers(stage: Stage[Any]) -> dict[str, Any]:
    words = {f"{stage.name}_{name}": word.raw for name, word in stage.settings.items()}
    return words | {table.name: table.raw.tobytes() for table in stage.tables.values()}


def _shape(stage: Stage[Any]) -> Any:
    tables = [(table.fmt, table.raw.shape) for table in stage.tables.values()]
    return stage.output, {name: word.fmt for name, word in stage.settings.items()}, tables


def _length(annotation: Any) -> int:
    """Of the list that a key may be in place of one number, or 0."""
    lists = [a for a in get_args(annotation) if get_origin(a) is tuple]
    return len(get_args(lists[0])) if lists else 0


@dataclass
class _Knob:
    """One number or choice of a key, with any others that move with it."""

    key: str
    places: list[tuple[int, ...]]
    """Within the key's lists."""
    choices: Sequence[Any] = ()
    is_integer: bool = False

    def get(self, keys: Keys) -> Any:
        return np.array(keys[self.key], object)[self.places[0]]

    def set(self, keys: Keys, value: Any) -> Keys:
        values = np.array(keys[self.key], object)
        for place in self.places:
            values[place] = value
        return keys | {self.key: values.tolist()}


class StageVariation:
    def __init__(self, stage: Stage[Any], given: set[str], fits: Fits, *, follow: bool) -> None:
        """`given` names the settings and tables that reach the design.

        With `follow`, a number that reaches no port moves with an equal one of its key that does.
        """
        self._stage, self._given, self._fits = stage, given, fits
        self._keys: Keys = {}
        self._knobs: list[_Knob] = []
        self.has_followers = False
        for key in type(stage.params).model_fields if given & _numbers(stage).keys() else ():
            self._add(key, follow)

    def _built(self, keys: Keys) -> Stage[Any] | None:
        with suppress(BitispError):
            other = self._stage.with_keys(keys)
            if _shape(other) == _shape(self._stage) and self._fits(other):
                return other
        return None

    def _moved(self, before: Keys, after: Keys) -> set[str]:
        old, new = self._built(before), self._built(after)
        if not (old and new):
            return set()
        return {name for name, _ in _numbers(new).items() - _numbers(old).items()}

    def _add(self, key: str, follow: bool) -> None:
        field = type(self._stage.params).model_fields[key]
        value = self._stage.params.model_dump(mode="json")[key]
        if value is None and field.examples and holds(field, int, float):
            value = field.examples[0]
            if self._stage.resizes and isinstance(value, int):  # too large, perhaps, for this frame
                halves = (value >> n for n in range(value.bit_length()))
                value = next((v for v in halves if self._built(self._keys | {key: v})), value)
        choices = [True, False] if holds(field, bool) else []
        for annotation in (field.annotation, *get_args(field.annotation)):
            choices += get_args(annotation) if get_origin(annotation) is Literal else ()
        if value is None or not (choices or holds(field, int, float)):
            return
        if np.size(value) > _MOST_NUMBERS:
            return
        if np.ndim(value) == 0 and (length := _length(field.annotation)):
            value = [value] * length
        keys, live, idle = self._keys | {key: value}, list[_Knob](), list[_Knob]()
        for place in np.ndindex(np.shape(value)):
            knob = _Knob(key, [place], choices, not holds(field, float))
            tries = choices or [knob.get(keys) + s * 2**n for n in (-4, -1, 0, 2) for s in (1, -1)]
            moved = set().union(*(self._moved(keys, knob.set(keys, other)) for other in tries))
            (live if moved & self._given else idle).append(knob)
        for knob in idle:
            if leader := next((one for one in live if one.get(keys) == knob.get(keys)), None):
                self.has_followers = True
                leader.places += knob.places * follow
        if live:
            self._keys, self._knobs = keys, self._knobs + live

    @property
    def keys(self) -> list[str]:
        return [f"{self._stage.name}.{key}" for key in self._keys]

    def _end(self, knob: _Knob, keys: Keys, way: int) -> float:
        """The furthest value in one direction that still builds and fits."""
        good, far = knob.get(keys), max(_FAR_BITS, self._stage.input.bits, self._stage.output.bits)
        # Powers of two, so that a port with few fraction bits can take each coarse step.
        for power in range(far, -1 if knob.is_integer else -19, -1):
            if self._built(knob.set(keys, further := good + way * 2**power)):
                good = further
        return good

    def draw(self, rng: np.random.Generator, how: str) -> Keys:
        """`how` is "near", "random", "high", "low" or "extreme"."""
        keys = self._keys
        for index in rng.permutation(len(self._knobs)):
            knob = self._knobs[index]
            if knob.choices:
                # A bypassed stage shows nothing of its other settings.
                keep = how != "random" or (knob.key == "bypass" and rng.random() < 0.9)
                tries = [] if keep else [knob.choices[rng.integers(len(knob.choices))]]
            else:
                tries = self._values(knob, keys, rng, how)
            changed = (knob.set(keys, value) for value in tries)
            keys = next((other for other in changed if self._built(other)), keys)
        ours = self._stage.params.model_dump(mode="json")
        return {key: value for key, value in keys.items() if value != ours[key]}

    def _values(self, knob: _Knob, keys: Keys, rng: np.random.Generator, how: str) -> list[Any]:
        """A value at ever finer steps. A coarse one disturbs no row sum, and is easy to read."""
        now, low, high = knob.get(keys), self._end(knob, keys, -1), self._end(knob, keys, 1)
        target = {"high": high, "low": low, "extreme": (low, high)[rng.integers(2)]}.get(how)
        if target is None:
            share = 1 / 16 if how == "near" else 2 ** -rng.uniform(0, 2)
            target = now + share * (rng.uniform(low, high) - now)
        if knob.is_integer:
            return [round(target / n) * n for n in (1, 2, 4, 8)]  # it may count whole beats
        exact = self._built(knob.set(keys, target))
        values = [round(target * 2**n) / 2**n for n in range(19)]
        same = (
            v
            for v in values
            if (b := self._built(knob.set(keys, v))) and exact and _numbers(b) == _numbers(exact)
        )
        return [next(same, target), *reversed(values)]  # the nearest that a coarser port can take


def ways(count: int) -> Iterator[str]:
    """Random and extreme by turns."""
    for index in range(count):
        yield "random" if index % 2 else ("high", "low", "extreme")[min(index // 2, 2)]


def varied(
    config: Config, stages: Sequence[StageVariation], rng: np.random.Generator, how: str
) -> Keys:
    """The changes to the config."""
    drawn = {name: each.draw(rng, how) for name, each in zip(config.stages, stages, strict=True)}
    return {name: keys for name, keys in drawn.items() if keys}
