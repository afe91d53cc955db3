"""Renumbering a palette so that neighbouring pixels get neighbouring indices."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.analysis.palette_path import EXACT_UP_TO, Order, Weights, heaviest_path, path_weight


@dataclass(frozen=True)
class Reordering:
    order: Order
    """The old index of each new palette entry. Entries that no pixel uses come last."""
    used: int
    weight_before: int
    weight_after: int
    entropy_before: float
    """Of the left-prediction residuals, in bits each."""
    entropy_after: float

    @property
    def exact(self) -> bool:
        return self.used <= EXACT_UP_TO


def transitions(indices: NDArray[np.uint8], entries: int) -> Weights:
    """[a, b] counts b straight after a, in a scan that runs on from each row to the next."""
    scan = indices.ravel()
    pairs = scan[:-1].astype(np.uint16) * entries + scan[1:]
    return np.bincount(pairs, minlength=entries**2).reshape(entries, entries)


def adjacency(counts: Weights) -> Weights:
    """How often each two different indices are neighbours, either way round."""
    weights = counts + counts.T
    np.fill_diagonal(weights, 0)
    return weights


def residual_entropy(counts: Weights, order: Order) -> float:
    """Bits for the difference between an index and the one before, once renumbered by `order`."""
    renumbered = counts[order][:, order]
    residuals = np.array([renumbered.trace(step) for step in range(1 - len(order), len(order))])
    return _entropy(residuals)


def reorder(indices: NDArray[np.uint8], entries: int) -> Reordering:
    """Order a palette of `entries` colours along the heaviest path of its adjacency weights."""
    counts = transitions(indices, entries)
    weights = adjacency(counts)
    present = counts.sum(axis=0) > 0
    present[indices.flat[0]] = True  # the first pixel comes after none
    used = np.flatnonzero(present)
    order = np.append(used[heaviest_path(weights[used][:, used])], np.flatnonzero(~present))
    original = np.arange(entries)
    return Reordering(
        order,
        len(used),
        path_weight(weights, original),
        path_weight(weights, order),
        residual_entropy(counts, original),
        residual_entropy(counts, order),
    )


def predictor_entropies(indices: NDArray[np.uint8]) -> dict[str, float]:
    """Bits a pixel after each of lossless JPEG's predictors, from a left, b above and c above left.

    The first row and column, which lack those neighbours, are left out.
    """
    if min(indices.shape) < 2:
        return {}
    values = indices.astype(np.int16)
    here, a, b, c = values[1:, 1:], values[1:, :-1], values[:-1, 1:], values[:-1, :-1]
    predictors: dict[str, Callable[[], Any]] = {
        "0": lambda: 0,
        "a": lambda: a,
        "b": lambda: b,
        "c": lambda: c,
        "a+b-c": lambda: a + b - c,
        "a+(b-c)/2": lambda: a + (b - c >> 1),
        "b+(a-c)/2": lambda: b + (a - c >> 1),
        "(a+b)/2": lambda: a + b >> 1,
    }
    residuals = ((name, here - guess() + 512) for name, guess in predictors.items())
    return {name: _entropy(np.bincount(each.ravel())) for name, each in residuals}


def _entropy(counts: NDArray[Any]) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(shares @ np.log2(1 / shares))
