"""The stages of an exported C model."""

from dataclasses import dataclass
from typing import Any

from bitisp import BitispError, Config
from bitisp.compiled.expressions import Code, comment
from bitisp.compiled.kernel import NotCompiled, blaming_the_stage, record
from bitisp.compiled.naming import note_origin
from bitisp.compiled.recording import Program
from bitisp.compiled.sizes import recorded_size
from bitisp.compiled.stage_code import Member, StageCode, members
from bitisp.resizing_stage import ResizingStage
from bitisp.stage import Stage


@dataclass(frozen=True)
class ExportedStage:
    stage: Stage[Any]
    least_side: int
    """The least width and height that the later stages take."""
    unused: list[str]
    """Settings that a plugin's formula does not read. It may have copied their values."""

    @property
    def prefix(self) -> str:
        """In capitals, so that no stage's name can make one that the rest of the file has."""
        return self.stage.name.upper()

    @property
    def resizes(self) -> bool:
        return isinstance(self.stage, ResizingStage)

    def members(self, kind: str) -> list[Member]:
        return [member for member in members(self.stage) if member.kind == kind]


def write_stages(code: Code, config: Config) -> list[ExportedStage]:
    stages, exported = config.build_stages(), []
    for place, stage in enumerate(stages, 1):
        code.add(comment(f"---- {stage.name}: {stage.input} to {stage.output} ----"), "")
        try:
            program = record(stage, on_value=note_origin)
            least_side = 1 + max((later.margin for later in stages[place:]), default=0)
            with blaming_the_stage(stage):
                program.size = recorded_size(stage) if isinstance(stage, ResizingStage) else []
                exported.append(ExportedStage(stage, least_side, _unused(program)))
                writer = StageCode(code, program, exported[-1].prefix)
                writer.write()
                writer.write_queries()
        except NotCompiled as cause:
            raise BitispError(f"{stage.name} cannot be written as C: {cause}") from None
    return exported


def _unused(program: Program) -> list[str]:
    if program.stage.is_built_in:
        return []
    used = {node.detail for node in program.nodes if node.op == "setting"}
    return [name for name in program.stage.settings if name not in {*used, "bypass"}]
