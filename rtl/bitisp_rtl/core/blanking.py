"""How long a chain holds its input back between frames, and the FIFO that a camera then needs."""

from bitisp import Config
from bitisp_rtl.core.twins import twin_of

STEPS = 48  # more than a stage has pipeline steps, or a commit takes clocks
IN_FLIGHT = 16  # beats that the FIFO's own synchronisers hold up


def blanking_needed(config: Config) -> int:
    """At most, in clocks: for the widest frame, with a commit, and a sink that is always ready."""
    core = config.core
    line = core.max_size[0] // core.pixels_per_clock + 2
    line += sum(core.h_blanking) * ("sync" in core.edges)
    held = sum(s.margin * line + twin_of(s).works_for(s) + STEPS for s in config.build_stages())
    return STEPS + held + 3 * line * ("sync" in core.edges)


def fifo_depth(config: Config) -> int:
    core, needed = config.core, blanking_needed(config)
    backlog = max(0, needed - (core.camera_blanking or needed))
    return core.fifo_depth or 1 << (IN_FLIGHT + backlog - 1).bit_length()


def camera_needs(config: Config) -> str:
    """For the user."""
    needed, depth = blanking_needed(config), fifo_depth(config)
    least = max(0, needed - (depth - IN_FLIGHT))
    return (
        f"the chain holds its input for up to {needed} clocks after a frame of core.max_width; "
        f"with a FIFO of {depth} beats, the camera must leave {least} between frames"
    )
