"""The heaviest Hamiltonian path through a symmetric matrix of weights."""

import numpy as np
from numpy.typing import NDArray

Weights = NDArray[np.int64]
Order = NDArray[np.intp]

EXACT_UP_TO = 18
"""The exact search keeps n·2ⁿ weights: 38 MB at this size, and twice that for each node more."""

_KICKS = 150
_LONGEST_MOVED = 3


def path_weight(weights: Weights, order: Order) -> int:
    return int(weights[order[:-1], order[1:]].sum())


def heaviest_path(weights: Weights) -> Order:
    """Every node once, starting from the end with the lower number. Exact up to `EXACT_UP_TO`."""
    order = exact_path(weights) if len(weights) <= EXACT_UP_TO else searched_path(weights)
    return order if order[0] <= order[-1] else order[::-1]


def exact_path(weights: Weights) -> Order:
    """Held and Karp: best[set, n] is the heaviest path that covers the set and ends at n."""
    count = len(weights)
    nodes, sets = np.arange(count), np.arange(1 << count)
    best = np.full((len(sets), count), np.iinfo(np.int64).min)
    best[1 << nodes, nodes] = 0
    sizes = np.bitwise_count(sets)
    for size in range(2, count + 1):
        layer = sets[sizes == size]
        for end in nodes:
            ending = layer[layer >> end & 1 == 1]
            best[ending, end] = (best[ending ^ 1 << end] + weights[end]).max(axis=1)
    left = sets[-1]
    order = [best[left].argmax()]
    while left := left ^ 1 << order[-1]:
        order.append((best[left] + weights[order[-1]]).argmax())
    return np.array(order)


def searched_path(weights: Weights) -> Order:
    """Iterated local search. It is repeatable, and never lighter than the order 0, 1, 2, ..."""
    count = len(weights)
    closed = np.pad(weights, (0, 1))  # a weightless node joins the ends: the path becomes a tour

    def weight(tour: Order) -> int:
        return int(closed[tour, np.roll(tour, -1)].sum())

    starts = (np.append(_greedy_path(weights), count), np.arange(count + 1))
    best = max((_climb(closed, start) for start in starts), key=weight)
    random = np.random.default_rng(0)
    for _ in range(_KICKS):
        a, b, c, d = np.split(best, np.sort(random.choice(count, 3, replace=False)) + 1)
        best = max(_climb(closed, np.concatenate([a, d, c, b])), best, key=weight)
    return np.roll(best, -best.argmax())[1:]


def _greedy_path(weights: Weights) -> Order:
    """Join paths end to end, by the heaviest edge that can."""
    ends = {node: [node] for node in range(len(weights))}
    first, second = np.triu_indices(len(weights), 1)
    for edge in np.argsort(-weights[first, second], kind="stable"):
        a, b = int(first[edge]), int(second[edge])
        if a in ends and b in ends and ends[a] is not ends[b]:
            left, right = ends.pop(a), ends.pop(b)
            path = left[:: 1 if left[-1] == a else -1] + right[:: 1 if right[0] == b else -1]
            ends[path[0]] = ends[path[-1]] = path
    return np.array(ends.popitem()[1])


def _climb(weights: Weights, tour: Order) -> Order:
    while (better := _improved(weights[tour][:, tour])) is not None:
        tour = tour[better]
    return tour


def _improved(weights: Weights) -> Order | None:
    """A tour heavier than 0, 1, 2, ... by one reversal (2-opt) or one moved run (Or-opt)."""
    tour = np.arange(len(weights))
    onward = np.roll(weights, -1, axis=1)  # [i, j] weighs i with the node after j
    edges = onward.diagonal()

    gains = np.triu(weights + np.roll(onward, -1, axis=0) - edges - edges[:, None], 2)
    i, j = np.unravel_index(gains.argmax(), gains.shape)
    if gains[i, j] > 0:
        return np.concatenate([tour[: i + 1], tour[j:i:-1], tour[j + 1 :]])

    for length in range(1, _LONGEST_MOVED + 1):
        last = (tour + length - 1) % len(tour)
        removal = onward[tour - 1, last] - edges[tour - 1] - edges[last]
        forwards, backwards = weights + onward[last], weights[last] + onward
        gains = np.maximum(forwards, backwards) - edges + removal[:, None]
        for touching in range(-1, length):
            gains[tour, (tour + touching) % len(tour)] = 0
        i, j = np.unravel_index(gains.argmax(), gains.shape)
        if gains[i, j] > 0:
            run, rest = np.split(np.roll(tour, -i), [length])
            run = run if forwards[i, j] >= backwards[i, j] else run[::-1]
            return np.insert(rest, np.flatnonzero(rest == j)[0] + 1, run)
    return None
