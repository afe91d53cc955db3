"""Which places to compare, to sort with no branches."""

from collections.abc import Iterator


def sorting_network(count: int) -> Iterator[tuple[int, int]]:
    """Batcher's odd-even merge: pairs of places, of which the first gets the lesser value."""
    for run in (1 << n for n in range((count - 1).bit_length())):
        for gap in (run >> n for n in range(run.bit_length())):
            for start in range(gap % run, count - gap, 2 * gap):
                for i in range(start, min(start + gap, count - gap)):
                    if i // (2 * run) == (i + gap) // (2 * run):
                        yield i, i + gap
