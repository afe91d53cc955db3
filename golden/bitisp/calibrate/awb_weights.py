"""Learning which block colours tell of the light, from scenes whose lights are known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bitisp.blocks.block_sums import CELLS
from bitisp.calibrate.awb import angular_error, log_ratios
from bitisp.errors import require
from bitisp.reference.arrays import Floats
from bitisp.stages.awb import BLOCK_WEIGHT

SMOOTHNESS = 0.01
SHRINKAGE = 0.01
SOFTNESS = 0.02  # stops of error, below which the loss is a square
FOLDS = 5


@dataclass(frozen=True)
class Scene:
    colours: Floats
    """(CELLS², 3): the sum of the R, G, B of the blocks in each cell."""
    light: Floats
    order: float = 1
    """The power of each block's mean that `colours` sums."""


def _stacked(scenes: Sequence[Scene]) -> tuple[Floats, Floats]:
    return np.array([s.colours.T for s in scenes]), np.array([s.light for s in scenes])


def _orders(scenes: Sequence[Scene]) -> Floats:
    return np.array([[s.order] for s in scenes], float)


def learn_weights(scenes: Sequence[Scene]) -> Floats:
    """(CELLS, CELLS), up to 1, and never 0, so that no scene is left without an estimate."""
    minimize = require("scipy.optimize", extra="colour").minimize
    colours, lights = _stacked(scenes)
    due, orders = log_ratios(lights), _orders(scenes)

    def cost_and_gradient(logs: Floats) -> tuple[float, Floats]:
        weights = np.exp(logs - logs.max())
        sums = colours @ weights
        errors = log_ratios(sums) / orders - due
        losses = np.sqrt((errors**2).sum(axis=1) + SOFTNESS**2)
        u, v = (errors / losses[:, None]).T
        by_sum = np.column_stack([-u, u + v, -v]) / (sums * np.log(2) * orders)
        grid = logs.reshape(CELLS, CELLS)
        edged = np.pad(grid, 1, "edge")
        beside = edged[:-2, 1:-1] + edged[2:, 1:-1] + edged[1:-1, :-2] + edged[1:-1, 2:]
        pull = SMOOTHNESS * ((4 + SHRINKAGE) * grid - beside).ravel()
        return losses.sum() + logs @ pull / 2, np.tensordot(by_sum, colours) * weights + pull

    logs = minimize(cost_and_gradient, np.zeros(CELLS**2), jac=True, method="L-BFGS-B").x
    return np.maximum(np.exp(logs - logs.max()), BLOCK_WEIGHT.step).reshape(CELLS, CELLS)


def errors_under(weights: Floats, scenes: Sequence[Scene]) -> Floats:
    """In degrees, for each scene."""
    colours, lights = _stacked(scenes)
    return angular_error(2 ** (log_ratios(colours @ weights.ravel()) / _orders(scenes)), lights)


def held_out_errors(scenes: Sequence[Scene]) -> Floats:
    """Each scene's, under weights that were learned without it."""
    folds, errors = min(FOLDS, len(scenes)), np.empty(len(scenes))
    for fold in range(folds):
        others = [scene for index, scene in enumerate(scenes) if index % folds != fold]
        errors[fold::folds] = errors_under(learn_weights(others), scenes[fold::folds])
    return errors
