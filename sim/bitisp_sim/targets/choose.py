"""Whether the design under test is generated, or read from the user's files."""

from dataclasses import dataclass

from bitisp import Config
from bitisp_sim.targets import core
from bitisp_sim.targets.dut import Dut
from bitisp_sim.targets.user_rtl import UserRtl


@dataclass(frozen=True)
class Target:
    """A design whose frame size is not yet known."""

    config: Config
    read: Dut | None
    """As read from the user's files. Its ports say what stimulus it takes."""
    compiled_in: bool
    seed: int

    def at_size(self, width: int, height: int) -> Dut:
        if self.read:
            return self.read.at_size(width, height)
        config = self.config.updated({"core": {"width": width, "height": height}})
        return core.GeneratedCore.of(config, compiled_in=self.compiled_in, seed=self.seed)


def choose_target(
    config: Config,
    rtl: UserRtl | None,
    *,
    own_model: bool = False,
    compiled_in: bool = False,
    seed: int = 1,
) -> Target:
    if not rtl:
        return Target(config, None, compiled_in, seed)
    from bitisp_sim.targets.from_files import read_design  # the readers of HDL are slow to import

    return Target(config, read_design(config, rtl, own_model, seed), compiled_in, seed)
