"""The tables of docs/resources.md: `bitisp synth` for whole cores, and for each stage alone.

python -m benchmarks.resources [ROW...]
"""

import sys

from bitisp import Config
from bitisp.config import CORE_PATH
from bitisp.presets import preset_keys
from bitisp.stages import STAGES
from bitisp_rtl.synthesis.synth import Synthesis, synthesise

UHD = {"core": {"pixels_per_clock": 4, "width": 3840, "height": 2160}}
TEN = [
    "black_level",
    "demosaic",
    "tone",
    "level",
    "awb",
    "ccm",
    "saturation",
    "gamma",
    "lut3d",
    "ycbcr",
]
FLOWS = {
    "floorplan": {},
    "no floorplan": {"pin_blocks": False},
    "plain": {"pin_blocks": False, "dsp_registers": False},
}
CORES = {
    "four stages": ({}, FLOWS),
    "ten stages": ({"stages": TEN}, ["no floorplan"]),
    "camera": (preset_keys("camera") | {"bits": 12}, ["floorplan"]),
    "hdr": (preset_keys("hdr") | {"bits": 16}, ["floorplan"]),
    "four stages, 4K": (UHD, ["floorplan"]),
    "six stages, 4K": ({"stages": ["black_level", "demosaic", *CORE_PATH], **UHD}, ["floorplan"]),
    "ccm, 4 lanes": ({"stages": ["ccm"], **UHD}, ["no floorplan", "plain"]),
}
ALONE = {
    **{name: {"stages": [name]} for name in STAGES},
    "demosaic, directional": {"stages": ["demosaic"], "demosaic": {"method": "directional"}},
    "demosaic, 4 lanes": {"stages": ["demosaic"], "core": {"pixels_per_clock": 4}},
    "awb, learned": {"stages": ["awb"], "awb": {"method": "learned", "mosaic": True}},
    "lut3d, tetrahedral": {"stages": ["lut3d"], "lut3d": {"interpolation": "tetrahedral"}},
    "gamma, fixed": {"stages": ["gamma"], "core": {"bus": False}},
}


def cells(found: Synthesis) -> str:
    return f"{found.lut} | {found.ff} | {found.dsp} | {found.bram:g}"


def main() -> None:
    for name in sys.argv[1:] or [*CORES, *ALONE]:
        keys, flows = CORES.get(name) or (ALONE[name], [])
        config = Config.from_dict(keys)
        alone = len(config.stages) == 1
        for flow in flows:
            found = synthesise(config, "ecp5", stage_alone=alone, **FLOWS[flow])
            seeds = ", ".join(f"{mhz:.1f}" for mhz in found.fmax_by_seed)
            print(
                f"| {name} | {flow} | **{found.fmax_mhz:.1f}** ({seeds}) | {cells(found)} |",
                flush=True,
            )
        if not flows:
            ecp5, xc7 = (synthesise(config, t, stage_alone=True, seeds=1) for t in ("ecp5", "xc7"))
            print(f"| {name} | {ecp5.fmax_mhz:.0f} | {cells(ecp5)} | {cells(xc7)} |", flush=True)


if __name__ == "__main__":
    main()
