"""`bitisp synth`"""

from typing import Annotated, Literal

from typer import Option

from bitisp_cli import options
from bitisp_cli.output import emit, note


def synth(
    target: Annotated[
        Literal["ecp5", "xc7"], Option(help="ecp5 is placed and routed; xc7 is only counted.")
    ] = "ecp5",
    config_file: options.ConfigFile = None,
    overrides: options.Overrides = None,
    stages: options.Stages = None,
    fixed: options.Fixed = False,
    seeds: Annotated[
        int, Option(min=0, metavar="N", help="Placer seeds; 0 only counts. Fmax is their median.")
    ] = 3,
    floorplan: Annotated[bool, Option(help="Pin multipliers and RAMs in pipeline order.")] = True,
    dsp_registers: Annotated[
        bool, Option(help="Move operand registers into the multipliers, which Yosys does not.")
    ] = True,
    as_json: options.Json = False,
) -> None:
    """Resources and, on ECP5, routed Fmax: of the whole core, or of one stage alone."""
    from dataclasses import asdict

    from bitisp_cli.hardware import hardware_config
    from bitisp_rtl.synthesis.synth import synthesise

    config = hardware_config(config_file, options.with_core(overrides, fixed), stages)
    alone = bool(stages) and len(config.stages) == 1
    result = synthesise(
        config,
        target,
        stage_alone=alone,
        seeds=seeds,
        pin_blocks=floorplan,
        dsp_registers=dsp_registers,
        progress=note,
    )
    what = f"{config.stages[0]} alone" if alone else f"core of {', '.join(config.stages)}"
    lanes = config.core.pixels_per_clock
    lines = [
        f"{what}, {config.input}, {lanes} pixel{'s' * (lanes > 1)} a clock, on {result.device}",
        f"  {result.lut} LUT, {result.ff} FF, {result.dsp} DSP, {result.bram:g} BRAM",
    ]
    if result.fmax_mhz:
        each = ", ".join(f"{mhz:.1f}" for mhz in result.fmax_by_seed)
        placed = "the floorplan" if result.floorplan else "no floorplan"
        registers = "inside" if result.dsp_registers else "outside"
        lines += [
            f"  {result.fmax_mhz:.1f} MHz (seeds: {each})",
            f"  at speed grade 8, with an ideal clock, {placed}, and registers {registers} DSPs",
            f"  slowest: {result.critical_path}",
        ]
    emit(asdict(result), "\n".join(lines), as_json=as_json)
