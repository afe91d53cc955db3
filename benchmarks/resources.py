"""The resource table: `bitisp synth` for each stage alone, and for whole cores."""

import sys
from concurrent.futures import ThreadPoolExecutor

from bitisp import Config
from bitisp.config import CORE_PATH
from bitisp.stages import STAGES
from bitisp_rtl.synthesis.synth import synthesise

ROWS = {
    "core": {"stages": list(CORE_PATH)},
    "every stage": {"stages": list(STAGES)},
    **{name: {"stages": [name]} for name in STAGES},
    "tone, 16 bits in": {"stages": ["tone"], "bits": 16},
    "lut3d, tetrahedral": {"stages": ["lut3d"], "lut3d": {"interpolation": "tetrahedral"}},
    "gamma, fixed": {"stages": ["gamma"], "core": {"bus": False}},
}


def row(name: str) -> str:
    config = Config.from_dict(ROWS[name])
    ecp5, xc7 = (
        synthesise(config, target, stage_alone=len(config.stages) == 1)
        for target in ("ecp5", "xc7")
    )
    seeds = ", ".join(f"{mhz:.0f}" for mhz in ecp5.fmax_by_seed)
    counts = (f"{r.lut} | {r.ff} | {r.dsp} | {r.bram:g}" for r in (ecp5, xc7))
    return f"| {name} | **{ecp5.fmax_mhz:.1f}** ({seeds}) | {' | '.join(counts)} |"


def main() -> None:
    with ThreadPoolExecutor(2) as pool:
        for line in pool.map(row, sys.argv[1:] or ROWS):
            print(line, flush=True)


if __name__ == "__main__":
    main()
