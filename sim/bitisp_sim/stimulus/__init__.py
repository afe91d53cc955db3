"""The frames that go in."""

from bitisp_sim.stimulus.frames import Stimulus, from_frames

__all__ = ["Stimulus", "from_frames"]
