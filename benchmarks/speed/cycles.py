"""Latency and vertical blanking, in clocks, measured with no stalls on frames 1920 wide."""

import numpy as np

from bitisp import Config, load_config
from bitisp.stages import STAGES
from bitisp_rtl import RegisterMap
from bitisp_sim.bench import Bench, Options, prepare
from bitisp_sim.stimulus.frames import from_frames

WIDTH, HEIGHT = 1920, 32


def overhead(config: Config, count: int) -> int:
    """Clocks from the first pixel in to the last pixel out, beyond one for each pixel."""
    shape = config.input.shape(WIDTH, HEIGHT)
    frame = np.random.default_rng(0).integers(0, 1 << config.bits, shape, np.uint16)
    stimulus, options = from_frames("noise", [frame] * count), Options(stalls=0)
    dut = prepare(config, stimulus, options)
    dut.driven.writes = [(RegisterMap(config)["irq_enable"].address, 0)] * 20  # waits out the boot
    result = Bench(dut, stimulus, options).compare().result
    if not result.passed:
        raise SystemExit(str(result))
    return result.cycles - result.pixels


def main() -> None:
    chains = {name: Config.from_dict({"stages": [name]}) for name in STAGES}
    chains["demosaic, directional"] = chains["demosaic"].updated(
        {"demosaic": {"method": "directional"}}
    )
    chains |= {
        f"level, awb, ccm, gamma at {n} bits": Config.from_dict({"bits": n}) for n in (8, 10, 12)
    }
    chains["`camera`"] = load_config(preset="camera")
    chains["`hdr`"] = load_config(overrides=["bits=16"], preset="hdr")
    chains["`hdr_camera`"] = load_config(preset="hdr_camera")
    print("| Core | Latency | Blanking |\n|---|--:|--:|")
    for name, config in chains.items():
        one, two, three = (overhead(config, count) for count in (1, 2, 3))
        print(f"| {name} | {one} | {max(two - one, three - two)} |", flush=True)


if __name__ == "__main__":
    main()
