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


async def _write(dut: Any, writes: list[list[int]], result: dict[str, Any]) -> int:
    """Returns the outcome, which is 0 unless the run ended meanwhile."""
    for address, value in writes:
        asked = 1 - int(dut.write_done.value)
        dut.write_word.value, dut.write_asked.value = address << 32 | value, asked
        while int(dut.write_done.value) != asked:
            if outcome := await _news(dut):
                result["unanswered"] = address
                return outcome
        if int(dut.write_failed.value):
            result["refused"].append(address)
    return 0


@cocotb.test()
async def stream_frames(dut: Any) -> None:
    folder = Path(os.environ["BITISP_RUN"])
    plan = json.loads((folder / "plan.json").read_text())
    (folder / "started").touch()
    await Timer(1, "step")
    for name, value in plan["controls"].items():
        getattr(dut, name).value = value

    result: dict[str, Any] = {"refused": [], "unanswered": None}
    for number, writes in enumerate(plan["writes"]):
        outcome = await _write(dut, writes, result)
        dut.start.value = number + 1
        result["readings"], seen = [], int(dut.updates.value)
        while not outcome and int(dut.round.value) == number:
            outcome = await _news(dut)
            updates = int(dut.updates.value)
            if updates != seen and dut.readings.value.is_resolvable:
                result["readings"].append((updates ^ seen, int(dut.readings.value)))
            seen = updates
        if outcome:
            break

    for name in ("outcome", "sent", "received", "cycles", "sidebands"):
        result[name] = int(getattr(dut, name).value)
    (folder / "result.json").write_text(json.dumps(result))

    if outcome == plan["time_after"]:
        dut.timing.value = 1
        while not int(dut.timing_done.value):
            await _news(dut)
        counts = [int(dut.timed_pixels.value), int(dut.timed_ticks.value)]
        (folder / "rate.json").write_text(json.dumps(counts))
