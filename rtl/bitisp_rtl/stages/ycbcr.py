"""RGB to YCbCr."""

from bitisp.stages.ycbcr import Ycbcr
from bitisp_rtl.blocks.matrix import MatrixRtl


class YcbcrRtl(MatrixRtl[Ycbcr]):
    slot = 10
