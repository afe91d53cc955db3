"""Co-simulation: the same frames through the model and the RTL, compared on every bit."""

from bitisp_sim.bench import verify
from bitisp_sim.checking.scoreboard import Scoreboard
from bitisp_sim.result import Result
from bitisp_sim.targets.user_rtl import UserRtl

__all__ = ["Result", "Scoreboard", "UserRtl", "verify"]
