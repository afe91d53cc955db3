"""What earlier releases offered to a stage's author, and the framework now does in another way."""


class ReleasedHooks:
    """`Stage.output_size` has replaced both of these. Its default still follows them."""

    margin: int

    @property
    def border_rule(self) -> str:
        raise NotImplementedError

    @property
    def cropped_pixels(self) -> int:
        """How many each side of the frame loses."""
        return self.margin if self.border_rule == "crop" else 0

    @property
    def trims(self) -> tuple[int, int]:
        """By how much its settings make the frame narrower and lower."""
        return 0, 0

    def _trimmed(self, width: int, height: int) -> tuple[int, int]:
        across, down = (2 * self.cropped_pixels + trimmed for trimmed in self.trims)
        return width - across, height - down
