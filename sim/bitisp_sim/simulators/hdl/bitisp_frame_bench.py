"""The cocotb test of the frame bench: configure, start, collect statistics, give the outcome.

It runs inside the simulator, and imports nothing of bitisp's so that it starts quickly.
"""

import json
import os
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import ReadWrite, Timer, ValueChange


async def _news(dut: Any) -> int:
    """Sleep until the harness has something to say. Returns its outcome, 0 while it runs."""
    await ValueChange(dut.wake)
    await ReadWrite()
    return int(dut.outcome.value)


@cocotb.test()
async def stream_frames(dut: Any) -> None:
    folder = Path(os.environ["BITISP_RUN"])
    plan = json.loads((folder / "plan.json").read_text())
    (folder / "started").touch()
    await Timer(1, "step")
    for name, value in plan["controls"].items():
        getattr(dut, name).value = value

    outcome, refused = 0, []
    for count, (address, value) in enumerate(plan["writes"], 1):
        dut.write_word.value = address << 32 | value
        dut.write_asked.value = count % 2
        if outcome := await _news(dut):
            break
        if int(dut.write_resp.value):
            refused.append(address)

    dut.start.value = 1
    readings, seen = [], 0
    while not outcome:
        outcome = await _news(dut)
        updates = int(dut.updates.value)
        if updates != seen and dut.readings.value.is_resolvable:
            readings.append((updates ^ seen, int(dut.readings.value)))
        seen = updates

    counts = {name: int(getattr(dut, name).value) for name in ("sent", "received", "cycles")}
    result = {"outcome": outcome, "readings": readings, "refused": refused, **counts}
    (folder / "result.json").write_text(json.dumps(result))
