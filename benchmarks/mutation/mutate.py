"""Mutation testing: change single bits of the generated RTL, and count what the benches catch.

A survivor counts as a miss, unless it is proved harmless or argued.toml gives a reason for it.
"""

import argparse
import os
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Literal

from benchmarks.mutation.benches import FrameBenches, Passes, PinBenches
from benchmarks.mutation.mutants import Mutation, draw, mutated, with_key
from benchmarks.mutation.netlist import Netlist
from benchmarks.mutation.proof import is_proved_harmless
from benchmarks.mutation.shapes import SHAPES, Shape
from bitisp_rtl.emit.design import Design
from bitisp_sim.stimulus.patterns import SIZE

AIM = 0.99
SEED = 6
ARGUED = Path(__file__).with_name("argued.toml")
Fate = Literal["caught", "proved", "survived"]


def _result(fate: Fate, *, is_argued: bool) -> str:
    if fate != "survived":
        return fate
    return "argued" if is_argued else "missed"


@dataclass(frozen=True)
class Score:
    counts: Counter[str]
    """Of the drawn mutations: caught, proved, argued and missed."""
    stale: list[str]
    """What is wrong with argued.toml."""

    @classmethod
    def of(cls, drawn: Iterable[str], fates: Mapping[str, Fate], argued: Iterable[str]) -> "Score":
        """All three go by the keys of mutations."""
        listed = {key: fates.get(key, "no longer in the core") for key in argued}
        counts = Counter(_result(fates[key], is_argued=key in listed) for key in drawn)
        # A proof may run out of time on a slower machine, so a reason beside one does no harm.
        wrong = {key: fate for key, fate in listed.items() if fate not in ("survived", "proved")}
        return cls(counts, [f"{key} is listed as harmless, but is {wrong[key]}" for key in wrong])

    def __add__(self, other: "Score") -> "Score":
        return Score(self.counts + other.counts, self.stale + other.stale)

    @property
    def counted(self) -> int:
        return self.counts["caught"] + self.counts["missed"]

    @property
    def passed(self) -> bool:
        return self.counts["caught"] >= AIM * self.counted and not self.stale

    def __str__(self) -> str:
        caught, proved, argued = (self.counts[each] for each in ("caught", "proved", "argued"))
        return (
            f"{caught} of {self.counted} caught ({caught / max(1, self.counted):.1%}); "
            f"harmless: {proved} proved, {argued} argued"
        )


def _survivors(benches: Iterator[Passes], alive: list[int], pool: ThreadPoolExecutor) -> list[int]:
    """A bench is made only while there is a mutation left for it."""
    while alive and (passes := next(benches, None)):
        left = [n for n, passed in zip(alive, pool.map(passes, alive), strict=True) if passed]
        if left != alive and not passes(0):
            raise SystemExit("a bench fails with no mutation selected")
        alive = left
    return alive


def fates_of(shape: Shape, netlist: Netlist, mutations: list[Mutation], seed: int) -> list[Fate]:
    """The quick benches come first, then the proofs, and the slow benches get what is left."""
    verilog, config = mutated(netlist, mutations), shape.config
    frames, pins = FrameBenches(config, verilog, seed), PinBenches(shape, verilog, netlist.folder)
    quick = [frames.listed(netlist.folder), pins.usual()]
    if "guard" in shape.parts:  # whole frames show few of its faults, or of the bus's
        quick.reverse()
    slow = chain(
        frames.varied(10, (64, 48), SIZE),
        pins.long(),
        frames.varied(20, SIZE, config.core.max_size),
        frames.many_lights(),
    )
    numbers = list(range(1, len(mutations) + 1))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        alive = _survivors(chain(*quick), numbers, pool)
        proofs = pool.map(partial(is_proved_harmless, netlist), [mutations[n - 1] for n in alive])
        proved = [n for n, holds in zip(alive, proofs, strict=True) if holds]
        alive = _survivors(slow, [n for n in alive if n not in proved], pool)
    return ["proved" if n in proved else "survived" if n in alive else "caught" for n in numbers]


def run(name: str, seed: int, argued: Mapping[str, str], folder: Path) -> Score:
    """The listed mutations are tried again whatever the seed, but count only if it draws them."""
    shape, start = SHAPES[name], monotonic()
    design = Design(shape.config)
    netlist = Netlist(design.logic, design.values.verilog(), folder)
    drawn = {each.key(netlist): each for each in draw(netlist, shape.parts, shape.count, seed)}
    tried = drawn | {key: found for key in argued if (found := with_key(netlist, key))}
    fates = dict(zip(tried, fates_of(shape, netlist, [*tried.values()], seed), strict=True))

    score = Score.of(drawn, fates, argued)
    print(f"{name}: {score}; {monotonic() - start:.0f} s")
    for key, mutation in drawn.items():
        result = _result(fates[key], is_argued=key in argued)
        if result == "missed":
            print(f"  MISSED: {key}\n    {mutation.formula(netlist)}")
        elif result != "caught":
            print(f"  {result}: {key}")
    print("".join(f"  STALE: {line}\n" for line in score.stale), end="", flush=True)
    return score


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", metavar="SHAPE", help=", ".join(SHAPES))
    parser.add_argument("--seed", type=int, default=SEED, help="it chooses the mutations")
    arguments, argued = parser.parse_args(), tomllib.loads(ARGUED.read_text())
    if unknown := {*arguments.shapes, *argued} - {*SHAPES}:
        parser.error(f"there is no shape {min(unknown)}")
    total = Score(Counter(), [])
    for name in arguments.shapes or SHAPES:
        with TemporaryDirectory() as folder:
            total += run(name, arguments.seed, argued.get(name, {}), Path(folder))
    print(f"in all: {total}")
    raise SystemExit(not total.passed)


if __name__ == "__main__":
    main()
