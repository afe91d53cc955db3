"""White-balance gains, from what a design gave."""

from collections.abc import Iterator

from bitisp.stages.awb import Awb
from bitisp.video import site_slices
from bitisp_sim.diagnosis.inference import Proposal, Samples, at_site, channel, plain, roundings
from bitisp_sim.diagnosis.lattice import Mode, Range


def proposals(stage: Awb, samples: Samples) -> Iterator[Proposal]:
    if len(samples.picks) < len(stage.output.channels):
        return
    mosaic = stage.input.kind == "bayer"
    takes = (
        [*map(at_site, site_slices(stage.input.pattern))] if mosaic else [*map(channel, range(3))]
    )
    planes = [samples.plane(stage, take, take) for take in takes]
    if found := samples.solve(planes, [*map(Mode, roundings(stage))], [Range()], offsets=False):
        gains = [plain(weight / (1 << found.frac_bits)) for (weight,) in found.rows]
        keys = {"gains": gains, "frac_bits": found.frac_bits, "rounding": found.mode.rounding}
        text = f"has the fixed gains {gains}, and rounds {found.mode.rounding}"
        yield Proposal("gains", text, {"mode": "manual", **keys})
