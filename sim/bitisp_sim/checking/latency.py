"""Finding the latency of a design whose output has no valid signal."""

import numpy as np

from bitisp.video import Frame
from bitisp_sim.pixels import SOF, Pixels

SAMPLES = 256


def clocks_to_watch(width: int, line_gap: int) -> tuple[int, int]:
    """The greatest latency that is looked for, and how many clocks of output that needs."""
    most = min(8 * (width + line_gap) + 1024, 20_000)
    return most, most + 16 * SAMPLES


def best_latency(clocks: Pixels, expected: Frame, lanes: int, most: int) -> int:
    """The one at which the output is most like the model's, even if its arithmetic differs.

    `clocks` has the output of every clock, with SOF on those that took an input.
    """
    beats = clocks[::lanes]
    due = np.atleast_3d(expected).reshape(-1, np.atleast_3d(expected).shape[2])[::lanes]
    taken = np.flatnonzero(beats[: len(beats) - most, 3] & SOF)[: len(due)]
    chosen = np.arange(len(taken))[:: -(-len(taken) // SAMPLES) or 1]
    due = due[chosen].astype(np.float32)
    got = beats[np.arange(most + 1)[:, None] + taken[chosen], : due.shape[1]].astype(np.float32)
    score = (got == due).mean(axis=(1, 2))
    got, due = got - got.mean(axis=1, keepdims=True), due - due.mean(axis=0)
    norms = np.linalg.norm(got, axis=1)[:, :, None] * np.linalg.norm(due, axis=0) + 1e-6
    correlation = np.abs(got.transpose(0, 2, 1) @ due) / norms
    return int((score + correlation.max(axis=2).mean(axis=1)).argmax())
