"""Y'CbCr, as BT.601 and BT.709 define it."""

import numpy as np

from bitisp.reference.arrays import Floats

_KR_KB = {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722)}


def ycbcr_transform(standard: str, code_range: str, bits: int) -> tuple[Floats, Floats]:
    """The matrix and offsets that take R'G'B' codes to Y'CbCr codes."""
    kr, kb = _KR_KB[standard]
    luma = np.array([kr, 1 - kr - kb, kb])
    matrix = np.stack([luma, ([0, 0, 1] - luma) / (2 - 2 * kb), ([1, 0, 0] - luma) / (2 - 2 * kr)])
    unit = 2.0 ** (bits - 8)
    if code_range == "full":
        return matrix, np.array([0, 128, 128]) * unit
    spans = np.array([[219], [224], [224]]) * unit / (2**bits - 1)
    return matrix * spans, np.array([16, 128, 128]) * unit


def to_ycbcr(frame: Floats, standard: str, code_range: str, bits: int) -> Floats:
    matrix, offsets = ycbcr_transform(standard, code_range, bits)
    return np.clip(frame @ matrix.T + offsets, 0, 2**bits - 1)
