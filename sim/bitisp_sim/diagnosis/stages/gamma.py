"""A power, or else every entry of a table, from what a design gave."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from bitisp import BitispError
from bitisp.stages.gamma import Gamma
from bitisp_sim.diagnosis.inference import Proposal, Samples, channel


def proposals(stage: Gamma, samples: Samples) -> Iterator[Proposal]:
    takes = [(channel(pick), channel(i)) for i, pick in enumerate(samples.picks)]
    codes, entries = np.unique(np.concatenate([samples.pairs(*t) for t in takes]), axis=0).T
    # Anything at all is a table of the codes that came only once.
    if len(set(codes)) < len(codes) or sum(f.size for f in samples.outputs) < 4 * len(codes):
        return
    count, top = stage.curve.depth, stage.output.full_scale
    if 2 * len(codes) < count or samples.dropped:
        return
    usable = (codes > count / 8) & (entries > 0) & (entries < top)
    if usable.sum() > 2:
        power = np.polyfit(np.log(codes[usable]), np.log(entries[usable] + 0.25), 1)[0]
        powers = [round(power, 2), 1 / (round(1 / power, 1) or 1), round(power, 1)] if power else []
        for gamma, knee, whole, rounding in product(
            powers, (0, stage.params.knee), (True, False), ("half_up", "floor")
        ):
            keys = {"gamma": float(gamma), "knee": knee, "full_scale": whole, "rounding": rounding}
            with suppress(BitispError):
                if (stage.with_keys(keys | {"curve": "knee"}).curve.raw[codes] == entries).all():
                    yield Proposal("curve", f"has the power {gamma:.4g}", keys | {"curve": "knee"})
    changed = codes[stage.curve.raw[codes] != entries]
    table = stage.curve.raw.copy()
    if 4 * len(changed) > len(codes):
        table = np.interp(np.arange(count), codes, entries).round().astype(np.int64)
    table[codes] = entries
    some = ", ".join(f"[{code}] = {table[code]}" for code in changed[:6])
    text = f"has another table, in which {len(changed)} entries differ: {some}"
    text += ", ..." * (len(changed) > 6)
    if unseen := count - len(codes):
        text += f"; {unseen} entries were never read, and are guessed"
    yield Proposal("table", text, {"entries": table.tolist()})
