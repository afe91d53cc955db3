"""Black levels, from what a design gave."""

from collections.abc import Iterator
from itertools import product

from bitisp.stages.black_level import BlackLevel
from bitisp.video import site_slices
from bitisp_sim.diagnosis.inference import Proposal, Samples, at_site, plain, roundings


def proposals(stage: BlackLevel, samples: Samples) -> Iterator[Proposal]:
    if samples.dropped:
        return
    top = stage.output.full_scale
    planes = [
        samples.plane(stage, take, take) for take in map(at_site, site_slices(stage.input.pattern))
    ]
    if not all(plane.is_found and plane.fit[0] > 0.5 for plane in planes):
        return
    rescales = any(abs(plane.fit[0] - 1) * top > 0.4 for plane in planes)
    precisions = [stage.params.frac_bits, *range(19)] if rescales else [stage.params.frac_bits]
    for step, rounding in product((1, 4), roundings(stage)):
        lift = 0.5 * (rounding in ("floor", "toward_zero") and (rescales or step > 1))
        exact = [-(plane.fit[1] + lift) / plane.fit[0] for plane in planes]
        levels = [plain(max(round(level * step) / step, 0)) for level in exact]
        level = levels[0] if len(set(levels)) == 1 else levels
        keys = {"level": level, "rescale": rescales, "rounding": rounding}
        text = f"subtracts {level}, and {'rescales' if rescales else 'does not rescale'}"
        white = min(round(exact[0] + top / planes[0].fit[0]), top) if rescales else None
        for frac_bits in precisions:
            yield Proposal("level", text, keys | {"white": white, "frac_bits": frac_bits})
