"""Colour correction."""

from bitisp.stages.ccm import Ccm
from bitisp_rtl.blocks.matrix import MatrixRtl


class CcmRtl(MatrixRtl[Ccm]):
    slot = 6
    built_in = ("int_bits", "frac_bits", "rounding", "overflow")
