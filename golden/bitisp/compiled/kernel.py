"""One stage as C: its source, or why it has none; and its settings, tables and state in memory."""

import ctypes
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bitisp.compiled.compiler import find_compiler, runtime_text
from bitisp.compiled.expressions import Code
from bitisp.compiled.graph import Node, NotRecordable, unless_refused
from bitisp.compiled.recording import STILL, Program, Recorder
from bitisp.compiled.stage_code import StageCode, members
from bitisp.measuring_stage import MeasuringStage
from bitisp.resizing_stage import ResizingStage
from bitisp.stage import Stage
from bitisp.user_code import users_line

_FRAMEWORK = Stage, MeasuringStage, ResizingStage
_TYPES = {"int32_t": ctypes.c_int32, "int64_t": ctypes.c_int64}


class NotCompiled(Exception):
    """The message says which line of the stage is the cause."""


def _defined_at(method: Any) -> str:
    code = inspect.unwrap(method).__code__
    return f"{code.co_filename}:{code.co_firstlineno}"


@contextmanager
def blaming_the_stage(stage: Stage[Any]) -> Iterator[None]:
    """Even a plain mistake in a plugin is left to the NumPy engine, which reports it."""
    try:
        with unless_refused():
            yield
    except (NotRecordable, Exception) as error:
        if line := users_line(error):
            place = f"{line.filename}:{line.lineno}"
            raise NotCompiled(f"{place}: {error}, in `{line.line}`") from error
        if stage.is_built_in:
            raise
        raise NotCompiled(f"{_defined_at(_formula(stage))}: {error}") from error


def record(stage: Stage[Any], on_value: Callable[[Node], None] | None = None) -> Program:
    for hook in ("process", "observe"):
        method = getattr(type(stage), hook)
        if all(method is not getattr(base, hook) for base in _FRAMEWORK):
            raise NotCompiled(f"{_defined_at(method)}: `{hook}` works on NumPy arrays")
    with blaming_the_stage(stage):
        is_resizing = isinstance(stage, ResizingStage)
        if isinstance(stage, MeasuringStage) if is_resizing else stage.resizes or any(stage.trims):
            raise NotRecordable("only a ResizingStage that measures nothing can change the size")
        return Recorder(stage, on_value).record()


def _formula(stage: Stage[Any]) -> Any:
    """The first that the stage's own class defines, or else that it inherits."""
    names = "resampled", "accumulate", "neighbourhoods", "pixels"
    owners = (vars(base) for base in type(stage).__mro__)
    return next(owner[name] for owner in owners for name in names if name in owner)


def _source(program: Program) -> str:
    code = Code()
    with blaming_the_stage(program.stage):
        StageCode(code, program, "own").write(is_exported=True)
    return "\n".join([runtime_text("runtime.h"), *code.helpers.values(), "", *code.lines])


@dataclass(frozen=True)
class Kernel:
    program: Program
    source: str

    @classmethod
    def of(cls, stage: Stage[Any]) -> "Kernel":
        kernel = cls(program := record(stage), _source(program))
        if not stage.is_built_in and kernel.source != _source(record(stage)):
            raise NotCompiled(f"{_defined_at(_formula(stage))}: it computes otherwise at each call")
        return kernel

    def runs(self, stage: Stage[Any]) -> bool:
        """Whether that is the recorded stage, or a copy with no other change than its state."""
        return stage.settings is self.program.stage.settings and "process" not in vars(stage)

    @cached_property
    def address(self) -> int:
        """Of its `stage_type`. The first use compiles it, unless the cache has it."""
        return ctypes.addressof(ctypes.c_char.in_dll(find_compiler().load(self.source), "own_type"))

    @cached_property
    def _structure(self) -> type[ctypes.Structure]:
        fields: list[tuple[str, Any]] = []
        for member in members(self.program.stage):
            c_type: Any = ctypes.c_void_p if member.kind == "table" else _TYPES[member.c_type]
            fields.append((member.c_name, c_type * member.count if member.count else c_type))
        return type("Stage", (ctypes.Structure,), {"_fields_": fields})

    @cached_property
    def _tables(self) -> dict[str, Any]:
        stage = self.program.stage
        return {
            member.c_name: np.ascontiguousarray(
                stage.tables[member.name].raw, _TYPES[member.c_type]
            )
            for member in members(stage)
            if member.kind == "table"
        }

    def memory(self, stage: Stage[Any]) -> ctypes.Structure:
        """For one frame."""
        values = {f"setting_{name}": setting.raw for name, setting in stage.settings.items()}
        memory = self._structure(**values, **{n: t.ctypes.data for n, t in self._tables.items()})
        if isinstance(stage, MeasuringStage):
            setattr(memory, f"state_{STILL}", stage.sees_a_still)
            for name, variable in stage.variables.items():
                words, fmt = stage.measured.get(name, variable.initial), variable.fmt
                words = np.clip(words, fmt.min_raw, fmt.max_raw)
                if variable.initial.ndim:
                    np.asarray(getattr(memory, f"state_{name}"))[:] = words.ravel()
                else:
                    setattr(memory, f"state_{name}", int(words))
        return memory

    def keep_state(self, memory: ctypes.Structure, stage: Stage[Any]) -> None:
        if isinstance(stage, MeasuringStage) and not stage.params.bypass:
            for name in self.program.updates:
                words, shape = getattr(memory, f"state_{name}"), stage.variables[name].initial.shape
                stage.measured[name] = np.array(words).reshape(shape) if shape else words
