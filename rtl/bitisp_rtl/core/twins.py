"""From a chain of model stages to their RTL twins, and to each one's place in the register map."""

import math
import zlib
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from bitisp import BitispError, Config
from bitisp.params import Rounded, Windowed
from bitisp.stage import Stage
from bitisp_rtl.stage import TWIN, StageRtl

SLOTS = range(1, 0x100)
NAMED_SLOTS = range(0x40, 0x100)
"""For the stages that choose none, and the instances that are not named after their type."""
BLOCK = 0x100
"""The bytes of a slot."""
_INSTEAD = "`run`, `rom`, `vectors` and `verify --rtl` take it"


def twin_class(model: type[Stage[Any]]) -> type[StageRtl[Any]] | None:
    package, _, module = model.__module__.rpartition(".")
    if package == "bitisp.stages" and find_spec(f"bitisp_rtl.stages.{module}"):
        import_module(f"bitisp_rtl.stages.{module}")
    return vars(model).get(TWIN)  # not an inherited one, which computes something else


def twin_of(stage: Stage[Any]) -> type[StageRtl[Any]]:
    """The class that builds this stage under its keys, or an error that says why none does."""
    name, twin = stage.name, twin_class(type(stage))
    if not twin:
        raise BitispError(
            f"{name} has a model but no RTL, which would be a subclass of "
            f"StageRtl[{type(stage).__name__}]; {_INSTEAD} as it is"
        )
    for key in stage.params.tuned():
        if key in twin.model_only or (key == "border" and isinstance(stage.params, Windowed)):
            raise BitispError(
                f"{name}.{key} exists in the model alone, to describe other people's RTL, "
                f"and bitisp's core is built only with its default; {_INSTEAD}"
            )
    return twin


def has_rtl(config: Config) -> bool:
    with suppress(BitispError):
        return all(map(twin_of, config.build_stages()))
    return False


def built_in_values(stage: Stage[Any]) -> list[Any]:
    """What the stage's keys add to the `shape` checksum."""
    twin, params = twin_class(type(stage)) or StageRtl, stage.params
    values = [getattr(params, key) for key in twin.built_in]
    later = [*twin.built_in_if_set, *(["rounding"] if isinstance(params, Rounded) else [])]
    values += [stage.type_name] * (stage.type_name != stage.name)
    values += [stage.input.kind] * (stage.input.kind != stage.takes)
    usual = type(params).model_construct()
    return values + [
        [key, getattr(params, key)]
        for key in later
        if key not in twin.built_in and getattr(params, key) != getattr(usual, key)
    ]


def slots_needed(stage: Stage[Any]) -> int:
    """Its settings run on from slot to slot, and leave the second half of the last one free."""
    return math.ceil((4 * len(stage.settings) + BLOCK // 2) / BLOCK)


def _own_slot(stage: Stage[Any]) -> int | None:
    twin = twin_class(type(stage))
    return twin.slot if twin and stage.name == stage.type_name else None


def slots(stages: Sequence[Stage[Any]]) -> dict[str, range]:
    """By name. Slots that come from a name move up only if another in the chain has one of them."""
    owners: dict[int, str] = {}
    found: dict[str, range] = {}
    chosen = {s.name: _own_slot(s) for s in stages}
    for stage in sorted(stages, key=lambda s: (chosen[s.name] is None, s.name)):
        name, count, first = stage.name, slots_needed(stage), chosen[stage.name]
        if first is None:
            start, free = zlib.crc32(name.encode()) % len(NAMED_SLOTS), {*SLOTS} - {*owners}
            tried = [*NAMED_SLOTS[start:], *NAMED_SLOTS]
            first = next((s for s in tried if free >= {*range(s, s + count)}), None)
        if first is None:
            raise BitispError(f"{name}: the register map has no room for its settings; use a table")
        found[name] = range(first, first + count)
        for slot in found[name]:
            if slot not in SLOTS:
                raise BitispError(
                    f"{name}: slot {slot} is outside 1 to {SLOTS[-1]}; leave it unset"
                )
            if slot in owners:
                raise BitispError(
                    f"{owners[slot]} and {name} both have slot {slot}; leave one unset"
                )
            owners[slot] = name
    return found
