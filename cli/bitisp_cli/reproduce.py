"""The command line that runs one job again."""

import json
import shlex
from collections.abc import Sequence
from pathlib import Path

from bitisp_cli.shared import reading_flags
from bitisp_sim.checking.user_model import ExpectedFrames
from bitisp_sim.regression.job import Job


def command_for(job: Job, config: Path | None, overrides: Sequence[str]) -> str:
    run, reading, rtl = job.options, job.reading, job.options.rtl
    values: dict[str, Sequence[object]] = {
        "--config": [config],
        "--set": overrides,
        "--stage": job.stages,
        "--size": [job.size and "x".join(map(str, job.size))],
        **reading_flags(reading),
        "--simulator": [run.simulator if run.simulator != "verilator" else None],
        "--engine": [run.engine],
        "--stalls": [run.stalls],
        "--plugin": job.plugins,
        "--vary": [run.vary or None],
        "--tolerance": [run.tolerance or None],
        "--ignore-border": [run.ignore_border or None],
    }
    if isinstance(run.model, ExpectedFrames):
        values |= {"--expected": run.model.paths, "--expected-raw": [run.model.raw]}
    else:
        values["--model"] = [run.model]
    if rtl:
        values |= {
            "--rtl": rtl.files,
            "--top": [rtl.top],
            "--ports": [rtl.ports],
            "--include": rtl.includes,
            "--define": rtl.defines,
            "--param": [
                f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in rtl.parameters.items()
            ],
        }
    switches = {"--video": job.video, "--exhaustive": job.exhaustive, "--exact": run.exact}
    switches["--stress"] = run.stress
    words = ["bitisp", "verify"]
    words += [f"./{path}" if str(path).startswith("-") else str(path) for path in job.inputs]
    words += [name for name, on in switches.items() if on]
    for name, given in (values | {"--seed": [run.seed]}).items():
        words += [word for value in given if value is not None for word in (name, str(value))]
    return shlex.join(words)
