"""How long a chain holds its input back between frames, and the FIFO that a camera then needs."""

from bitisp import Config
from bitisp_rtl.core.twins import twin_of

STEPS = 48  # more than a stage has pipeline steps, or a commit takes clocks
IN_FLIGHT = 16  # beats that the FIFO's own synchronisers hold up


def blanking_needed(config: Config, width: int | None = None) -> int:
    """At most, in clocks: with a commit, and by default for the widest frame."""
    core, has_sync = config.core, "sync" in config.core.edges
    line = (width or core.max_size[0]) // core.pixels_per_clock + sum(core.h_blanking) * has_sync
    held = STEPS + sum(
        stage.margin * (line + 2) + twin_of(stage).works_for(stage) + STEPS
        for stage in config.build_stages()
    )
    if has_sync:  # whose FIFO must empty for a commit, and which has blanking of its own
        return max(held + 3 * line, sum(core.v_blanking) * line + sum(core.h_blanking))
    return held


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
