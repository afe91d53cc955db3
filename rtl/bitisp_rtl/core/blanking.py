"""How long a chain holds its input back between frames, and the FIFO that a camera then needs."""

from collections.abc import Iterator

from bitisp import Config
from bitisp_rtl.core.twins import twin_of

STEPS = 48  # more than a stage has pipeline steps, or a commit takes clocks
IN_FLIGHT = 16  # beats that the FIFO's own synchronisers hold up


def _line(config: Config, width: int) -> int:
    core = config.core
    return width // core.pixels_per_clock + sum(core.h_blanking) * ("sync" in core.edges)


def _display_blanking(config: Config, width: int) -> int:
    """From a frame's last pixel to the next one's first."""
    core = config.core
    if "sync" not in core.edges:
        return 0
    return sum(core.v_blanking) * _line(config, width) + sum(core.h_blanking)


def blanking_needed(config: Config, width: int | None = None) -> int:
    """At most, in clocks: with a commit, and by default for the widest frame."""
    width = width or config.core.max_size[0]
    line = _line(config, width)
    held = STEPS + sum(
        stage.margin * (line + 2) + twin_of(stage).works_for(stage) + STEPS
        for stage in config.build_stages()
    )
    if "sync" in config.core.edges:  # whose FIFO must empty for a commit
        return max(held + 3 * line, _display_blanking(config, width))
    return held


def fifo_depth(config: Config) -> int:
    core, needed = config.core, blanking_needed(config)
    backlog = max(0, needed - (core.camera_blanking or needed))
    return core.fifo_depth or 1 << (IN_FLIGHT + backlog - 1).bit_length()


def camera_needs(config: Config) -> Iterator[str]:
    """For the user."""
    core, needed, depth = config.core, blanking_needed(config), fifo_depth(config)
    least, shown = max(0, needed - (depth - IN_FLIGHT)), _display_blanking(config, core.width)
    yield (
        f"the chain holds its input for up to {needed} clocks after a frame of core.max_width; "
        f"with a FIFO of {depth} beats, the camera must leave {max(least, shown)} between frames"
    )
    if (at_width := blanking_needed(config, core.width)) < needed:
        yield f"at core.width that pause is {at_width}; set core.max_width to size the FIFO for it"
    if core.camera_blanking and core.camera_blanking < shown:
        yield (
            f"core.camera_blanking is less than the {shown} clocks of the output's own blanking: "
            "a camera at the output's line rate will overflow a FIFO of any size"
        )
