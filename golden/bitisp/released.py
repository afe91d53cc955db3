"""What earlier releases offered to a stage's author, and the framework now does in another way."""

from typing import Any

from bitisp.video import MAX_SIDE

RELEASED_STAGES = frozenset(
    {"black_level", "defects", "shading", "denoise", "meter", "demosaic", "tone", "local_tone"}
    | {"level", "awb", "ccm", "saturation", "gamma", "sharpen", "lut3d", "crop", "ycbcr"}
    | {"subsample"}
)
"""Any other name was free for a plugin, which so takes the place of a stage that came later."""


class ReleasedHooks:
    """`Stage.output_size` has replaced both of these. Its default still follows them."""

    @property
    def cropped_pixels(self: Any) -> int:
        """How many each side of the frame loses."""
        return self.margin if self.border_rule == "crop" else 0

    @property
    def trims(self: Any) -> tuple[int, int]:
        """By how much its settings make the frame narrower and lower."""
        if self.params.bypass or not self.resizes:
            return 0, 0
        width, height = self.output_size(MAX_SIDE, MAX_SIDE)
        return MAX_SIDE - width, MAX_SIDE - height

    def _trimmed(self, width: int, height: int) -> tuple[int, int]:
        trims = (0, 0) if type(self).trims is ReleasedHooks.trims else self.trims
        across, down = (2 * self.cropped_pixels + trimmed for trimmed in trims)
        return width - across, height - down
