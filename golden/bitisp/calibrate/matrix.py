"""Fitting a 3×3 matrix that takes sensor colours to reference colours, in floating point."""

import numpy as np

from bitisp.calibrate.colorchecker import delta_e
from bitisp.errors import BitispError, require
from bitisp.reference.arrays import Floats

# A row (1/3, 1/3, 1/3) + p·_LEVEL sums to 1 for any two numbers p.
_LEVEL = np.array([[1.0, -1.0, 0.0], [0.0, -1.0, 1.0]])
_NUDGE = 1e-7


def _family(keep_grey: bool) -> tuple[Floats, Floats]:
    """(origin, basis), such that the allowed matrices are origin + p @ basis."""
    return (np.full((3, 3), 1 / 3), _LEVEL) if keep_grey else (np.zeros((3, 3)), np.eye(3))


def least_squares(sensor: Floats, reference: Floats, *, keep_grey: bool = False) -> Floats:
    """The M of least Σ|M·sensor − reference|². With `keep_grey` its rows sum to 1."""
    if np.linalg.matrix_rank(sensor, rtol=1e-4) < 3:
        raise BitispError("the patches have too little colour to fit a matrix")
    origin, basis = _family(keep_grey)
    p = np.linalg.lstsq(sensor @ basis.T, reference - sensor @ origin.T)[0]
    return origin + p.T @ basis


def least_delta_e(sensor: Floats, reference: Floats, *, keep_grey: bool = False) -> Floats:
    """The M of least mean ΔE00, counting that the stage clamps its output."""
    optimize = require("scipy.optimize", extra="colour")
    start = least_squares(sensor, reference, keep_grey=keep_grey)
    _, basis = _family(keep_grey)
    nudges = _NUDGE * np.eye(basis.size + 1, basis.size, -1)  # none, then one for each unknown

    def matrices(steps: Floats) -> Floats:
        return start + steps.reshape(-1, 3, len(basis)) @ basis

    def cost_and_gradient(step: Floats) -> tuple[float, Floats]:
        """In one batch, since the time goes on calls to colour-science and not on arithmetic."""
        outputs = np.clip(sensor @ matrices(step + nudges).mT, 0, 1)
        costs = delta_e(outputs, reference).mean(axis=-1)
        return costs[0], (costs[1:] - costs[0]) / _NUDGE

    best = optimize.minimize(cost_and_gradient, nudges[0], jac=True, options={"gtol": 1e-3})
    return matrices(best.x)[0]
