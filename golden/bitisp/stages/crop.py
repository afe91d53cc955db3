"""A window of the frame."""

from typing import Annotated

from pydantic import Field

from bitisp.errors import BitispError
from bitisp.fixed import Engine, Format
from bitisp.params import Params
from bitisp.stage import Stage
from bitisp.video import MAX_SIDE, Frame, Kind

Margin = Annotated[int, Field(ge=0, le=MAX_SIDE - 1)]
MARGIN = Format.unsigned((MAX_SIDE - 1).bit_length())


class CropParams(Params):
    """Cut pixels off the sides of the frame."""

    left: Margin = 0
    """Columns to cut. On a mosaic, an even number."""
    right: Margin = 0
    """Columns to cut."""
    top: Margin = 0
    """Lines to cut. On a mosaic, an even number."""
    bottom: Margin = 0
    """Lines to cut."""
    mosaic: bool | None = Field(None, examples=[True])
    """Whether it works on the Bayer mosaic. Default: if it stands before demosaic."""


class Crop(Stage[CropParams]):
    name = "crop"
    Params = CropParams
    usual_place = 95
    depths = (8, 10, 12, 14, 16)

    @classmethod
    def input_kinds(cls, params: CropParams) -> tuple[Kind, ...]:
        if params.mosaic is None:
            return "rgb", "ycbcr", "bayer"
        return ("bayer",) if params.mosaic else ("rgb", "ycbcr")

    def build(self) -> None:
        for side in ("left", "right", "top", "bottom"):
            count, is_across = getattr(self.params, side), side in ("left", "right")
            step = 2 if self.input.kind == "bayer" and side in ("left", "top") else 1
            if count % step:
                raise BitispError(f"crop.{side}: {count} is odd, and would shift the Bayer pattern")
            doc = f"{'Columns' if is_across else 'Lines'} to cut at the {side}"
            self.setting(side, MARGIN, count, doc, step=step, in_beats=is_across)

    def output_size(self, width: int, height: int) -> tuple[int, int]:
        p = self.params
        return width - p.left - p.right, height - p.top - p.bottom

    def process(self, frame: Frame, fx: Engine) -> Frame:
        p, (height, width) = self.params, frame.shape[:2]
        return frame if p.bypass else frame[p.top : height - p.bottom, p.left : width - p.right]
