from itertools import permutations

import numpy as np
import pytest
from scipy.stats import entropy

from bitisp.analysis.palette import adjacency, predictor_entropies, reorder, transitions
from bitisp.analysis.palette_path import exact_path, heaviest_path, path_weight, searched_path

EXAMPLE = np.array([[3, 3, 3, 2], [2, 1, 1, 1], [2, 1, 0, 0], [3, 3, 0, 0]], dtype=np.uint8)


def random_weights(count, seed):
    upper = np.triu(np.random.default_rng(seed).integers(0, 100, (count, count)), 1)
    return upper + upper.T


def test_the_published_example():
    weights = adjacency(transitions(EXAMPLE, 4))
    assert weights.tolist() == [[0, 1, 0, 2], [1, 0, 3, 0], [0, 3, 0, 1], [2, 0, 1, 0]]
    result = reorder(EXAMPLE, 4)
    assert (result.order.tolist(), result.weight_after, result.exact) == ([0, 3, 2, 1], 6, True)


@pytest.mark.parametrize("count", range(1, 9))
def test_the_exact_path_is_the_best_of_all_orders(count):
    weights = random_weights(count, count)
    orders = np.array(list(permutations(range(count))))
    path = exact_path(weights)
    assert sorted(path) == list(range(count))
    assert path_weight(weights, path) == weights[orders[:, :-1], orders[:, 1:]].sum(axis=1).max()


@pytest.mark.parametrize("seed", range(4))
def test_the_search_reaches_the_optimum_of_a_small_palette(seed):
    weights = random_weights(14, seed)
    assert path_weight(weights, searched_path(weights)) == path_weight(weights, exact_path(weights))


def test_the_search_recovers_a_hidden_order_of_256_colours():
    rank = np.random.default_rng(0).permutation(256)
    weights = np.maximum(0, 9 - np.abs(rank - rank[:, None])) * (1 - np.eye(256, dtype=int))
    assert set(np.diff(rank[heaviest_path(weights)])) in ({1}, {-1})


def test_entropy_is_that_of_the_differences_along_the_scan():
    indices = np.random.default_rng(0).integers(0, 12, (30, 20), dtype=np.uint8) * 23
    result = reorder(indices, 256)
    renumbered = np.argsort(result.order)[indices]
    for found, picture in [(result.entropy_before, indices), (result.entropy_after, renumbered)]:
        _, counts = np.unique(np.diff(picture.ravel().astype(int)), return_counts=True)
        assert found == pytest.approx(entropy(counts, base=2))
    assert (result.used, result.exact, renumbered.max()) == (12, True, 11)


@pytest.mark.parametrize("shape", [(1, 1), (3, 5)])
def test_one_colour(shape):
    result = reorder(np.full(shape, 2, dtype=np.uint8), 3)
    assert (result.order.tolist(), result.used, result.entropy_after) == ([2, 0, 1], 1, 0)


def test_each_predictor_is_exact_on_its_own_kind_of_picture():
    rng = np.random.default_rng(0)
    across, down = rng.integers(0, 120, 40), rng.integers(0, 120, (40, 1))
    diagonal = rng.integers(0, 256, 80)[np.arange(40)[:, None] - np.arange(40)]
    pictures = {"a+b-c": across + down, "c": diagonal}
    for name, picture in pictures.items():
        entropies = predictor_entropies(picture.astype(np.uint8))
        assert len(entropies) == 8 and [n for n, bits in entropies.items() if not bits] == [name]
    rows = predictor_entropies((down + 0 * across).astype(np.uint8))
    assert [name for name, bits in rows.items() if not bits] == ["a", "a+b-c", "a+(b-c)/2"]
