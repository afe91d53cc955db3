"""The stages by name. Ours, an installed package's and a `--plugin` file's all come in by `add`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

from bitisp.errors import BitispError
from bitisp.params import Params
from bitisp.released import RELEASED_STAGES
from bitisp.stage import Stage

ENTRY_POINTS = "bitisp.stages"
# The config's other keys, and the core's other blocks and registers.
_RESERVED = "version bits stages pattern core guard committer bus defaults max frame irq stream"

Stages = dict[str, type[Stage[Any]]]


def _defined_in(source: ModuleType | type) -> list[type[Stage[Any]]]:
    """A class with no name of its own is only a base for others."""
    things = [source] if isinstance(source, type) else vars(source).values()
    return [
        thing
        for thing in things
        if isinstance(thing, type) and issubclass(thing, Stage) and "name" in vars(thing)
        if thing is source or thing.__module__ == source.__name__
    ]


def check_name(name: object, what: str, *, is_taken: bool) -> None:
    """Of a type or an instance. It goes into keys, HDL and C as it stands."""
    if not (isinstance(name, str) and re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", name)):
        raise BitispError(f"{what}: {name!r} is no name; use lower-case letters, digits and _")
    if is_taken or name in _RESERVED.split():
        raise BitispError(f"{what}: the name {name} is taken")


def _gives_way(stage: type[Stage[Any]] | None) -> bool:
    """Whether a plugin may have its name: it is ours, and newer than the plugin may be."""
    if stage is None:
        return True
    return stage.__module__.startswith("bitisp.stages.") and stage.name not in RELEASED_STAGES


def _check(stage: type[Stage[Any]], others: Mapping[str, type[Stage[Any]]]) -> None:
    what = f"the stage {stage.__qualname__}"
    holder = others.get(str(stage.name))
    check_name(stage.name, what, is_taken=holder is not stage and not _gives_way(holder))
    if not (isinstance(stage.Params, type) and issubclass(stage.Params, Params)):
        raise BitispError(f"{what}: its Params must be a subclass of bitisp.params.Params")


class Registry(Mapping[str, type[Stage[Any]]]):
    """Installed packages are loaded only for a listing, or for a name that one may have."""

    def __init__(self) -> None:
        self._stages: Stages = {}
        self._from_files: ContextVar[Stages | None] = ContextVar("plugins", default=None)
        self._searched = False

    def add(self, source: ModuleType | type) -> list[str]:
        """Add a stage, or each that a module defines. Returns their names."""
        stages, scoped = _defined_in(source), self._from_files.get()
        for stage in stages:
            _check(stage, self._known())
            (self._stages if scoped is None else scoped)[stage.name] = stage
        return [stage.name for stage in stages]

    def add_files(self, paths: Sequence[Path]) -> list[str]:
        from bitisp.user_code import blaming, load_files

        paths = list({path.resolve(): path for path in paths}.values())
        names = [name for module in load_files(paths) for name in self.add(module)]
        if not names:
            raise BitispError(
                f"{paths[0]} defines no stage: no subclass of bitisp.stage.Stage with a `name`"
            )
        for name in names:
            with blaming(name):  # now, while the file is still among the modules
                self[name].Params.model_rebuild()
        return names

    @contextmanager
    def with_files(self, paths: Sequence[Path]) -> Iterator[None]:
        """For one command or job, in this thread alone."""
        token = self._from_files.set({})
        try:
            if paths:
                self.add_files(paths)
            yield
        finally:
            self._from_files.reset(token)

    def _known(self) -> Stages:
        return self._stages | (self._from_files.get() or {})

    def _search(self) -> None:
        if self._searched:
            return
        from importlib.metadata import entry_points

        from bitisp.user_code import blaming, count_as_users

        token = self._from_files.set(None)
        try:
            for entry in entry_points(group=ENTRY_POINTS):
                count_as_users(entry.module)
                with blaming(f"the installed plugin {entry.name}, {entry.value}"):
                    self.add(entry.load())
        finally:
            self._from_files.reset(token)
        self._searched = True

    def __getitem__(self, name: str) -> type[Stage[Any]]:
        if _gives_way(self._known().get(name)):
            self._search()
        return self._known()[name]

    def __iter__(self) -> Iterator[str]:
        self._search()
        known = self._known()
        return iter(sorted(known, key=lambda name: known[name].usual_place))

    def __len__(self) -> int:
        return sum(1 for _ in self)
