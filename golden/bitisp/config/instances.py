"""The type of each stage in a chain. `[NAME] type = "gamma"` makes NAME an instance of gamma."""

from collections.abc import Mapping, Sequence
from typing import Any

from bitisp.errors import BitispError
from bitisp.params import Params
from bitisp.registry import check_name
from bitisp.stage import Stage
from bitisp.stages import STAGES
from bitisp.validation import unknown, validate

PLUGIN_HINT = "; a stage of your own needs --plugin FILE.py"
Keys = Mapping[str, Any]


def _stated_type(keys: Keys, name: str) -> Any:
    """A plugin may have a key of its own called `type`."""
    section = keys.get(name)
    if not isinstance(section, Mapping) or "type" not in section:
        return None
    return (
        None if name in STAGES and "type" in STAGES[name].Params.model_fields else section["type"]
    )


def is_instance(keys: Keys, name: str) -> bool:
    return _stated_type(keys, name) is not None or name in STAGES


def type_of(keys: Keys, name: str) -> type[Stage[Any]]:
    if (stated := _stated_type(keys, name)) is None:
        if name not in STAGES:
            cause = unknown("stage", name, [*STAGES, *renamed(keys)], more=PLUGIN_HINT)
            hint = f" (a stage of another name needs `type` under [{name}])"
            raise BitispError(cause + hint * (name in keys))
        return STAGES[name]
    if (kind := str(stated).strip().lower()) not in STAGES:
        raise BitispError(f"{name}.type: {unknown('stage', kind, STAGES, more=PLUGIN_HINT)}")
    if name != kind:
        check_name(name, f"[{name}]", is_taken=name in STAGES)
    return STAGES[kind]


def renamed(keys: Keys) -> list[str]:
    """The instances that are not named after their type."""
    return [name for name in keys if _stated_type(keys, name) is not None and name not in STAGES]


def renamed_of(keys: Keys, kind: str) -> list[str]:
    """The instances of this type in the chain, if none of them has the type's own name."""
    found = [name for name in renamed(keys) if type_of(keys, name).name == kind]
    return [] if kind in listed(keys) else [name for name in listed(keys) if name in found]


def listed(keys: Keys) -> list[str]:
    """The names in `stages`, which has not been validated."""
    names = keys.get("stages")
    return [str(name).strip().lower() for name in names] if isinstance(names, list | tuple) else []


def params_of(keys: Keys, name: str) -> Params:
    section = keys.get(name, {})
    if _stated_type(keys, name) is not None:
        section = {key: value for key, value in section.items() if key != "type"}
    return validate(type_of(keys, name).Params, section, prefix=name)


def check_chain(keys: Keys, names: Sequence[str]) -> None:
    if not names:
        raise BitispError("stages: name at least one stage")
    for name in names:
        kind = type_of(keys, name).name
        if names.count(name) > 1:
            raise BitispError(
                f"stages: {name} is listed twice; give one another name, "
                f'with type = "{kind}" in a section of that name'
            )
