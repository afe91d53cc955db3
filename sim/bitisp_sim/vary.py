"""`--vary`: the same design and frames again, under other settings."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bitisp import BitispError
from bitisp.stage import Stage, size_after
from bitisp_sim.checking.user_model import Model, wanted_numbers
from bitisp_sim.diagnosis.suspects import config_lines, toml
from bitisp_sim.portmap.drive import is_signed, word_range
from bitisp_sim.portmap.file import Tie, listed
from bitisp_sim.portmap.finder import Bits
from bitisp_sim.run import Run
from bitisp_sim.stimulus.variation import Keys, StageVariation, varied, ways

Variant = tuple[Run, list[str]]
"""A run, and the lines that say what was changed for it."""
REDRAWS = 12


def _draw_tie(bits: Bits, tie: Tie, rng: np.random.Generator, how: str) -> Tie:
    values = listed(tie.value)
    signed = is_signed(bits, len(values)) or any(value < 0 for value in values)
    plain = tie if tie.signed is not None else Tie(value=0, signed=signed)
    low, high = tie.vary or word_range(plain, bits.width // len(values), signed)
    shares = {"high": [1.0], "low": [0.0], "extreme": [0.0, 1.0]}.get(how)
    drawn = rng.choice(shares, len(values)) if shares else rng.random(len(values))
    words = tuple(low + int(share * 2**53) * (high - low) // 2**53 for share in drawn)
    return Tie(value=words if len(words) > 1 else words[0], signed=plain.signed)


class Variations:
    """Of the settings that reach a design, or of the tied numbers that its user's model takes."""

    def __init__(self, run: Run, model: Model | None, *, keep_size: bool = False) -> None:
        self._run, self._keeps_size, dut = run, keep_size, run.dut
        self._rng = np.random.default_rng([run.traffic.seed, 1])
        given = dut.settings_taken()
        self._ties: dict[Bits, Tie] = {}
        if model:
            wanted = wanted_numbers(model)
            ties = {bits: tie for bits, tie in dut.binding.ties.items() if bits.port.name in wanted}
            named = {b: [v for v in listed(t.value) if isinstance(v, str)] for b, t in ties.items()}
            self._ties = {bits: tie for bits, tie in ties.items() if not named[bits]}
            given &= {*wanted, *(name for names in named.values() for name in names)}
        self._given = given
        self._stages = self._plan(follow=True)
        self.keys = [key for each in self._stages for key in each.keys]
        self.keys += [f"tie.{bits}" for bits in self._ties]
        if not self.keys:
            cause = "no tie, write or load gives the design a setting"
            if model:
                cause = "the model has no parameter with the name of a tied port"
            raise BitispError(f"--vary: nothing to vary, as {cause}")

    def _plan(self, *, follow: bool) -> list[StageVariation]:
        dut = self._run.dut
        stages = dut.config.build_stages()

        def fits(other: Stage[Any]) -> bool:
            chain = [other if s.name == other.name else s for s in stages]
            self._output_size(chain)
            other.check_beats(dut.config.core.pixels_per_clock)
            dut.check_takes(chain)
            return True

        return [StageVariation(stage, self._given, fits, follow=follow) for stage in stages]

    def _output_size(self, chain: Sequence[Stage[Any]]) -> tuple[int, int]:
        stimulus, core = self._run.stimulus, self._run.dut.config.core
        return size_after(chain, stimulus.width, stimulus.height, core.pixels_per_clock)

    def _together(self, drawn: Keys) -> Keys:
        """Each stage's keys fit alone. Two that change the frame's size may not go together."""
        config, changes = self._run.dut.config, Keys()
        for name in self._rng.permutation([*drawn]).tolist():
            with suppress(BitispError):
                stages = config.updated(changes | {name: drawn[name]}).build_stages()
                size = self._output_size(stages)
                if not self._keeps_size or size == self._output_size(config.build_stages()):
                    changes[name] = drawn[name]
        return {name: keys for name, keys in drawn.items() if name in changes}

    def _variant(self, how: str) -> Variant:
        run, base = self._run, self._run.dut
        changes = varied(base.config, self._stages, self._rng, how)
        if any(stage.resizes for stage in base.config.build_stages()):
            changes = self._together(changes)
        ties = {bits: _draw_tie(bits, tie, self._rng, how) for bits, tie in self._ties.items()}
        config = base.config.updated(changes)
        dut = base.with_settings(config, ties)
        stimulus = run.stimulus.remake(config) if run.stimulus.remake else run.stimulus
        lines = config_lines(changes) + [
            f"tie.{bits} = {toml(t.value)}" for bits, t in ties.items()
        ]
        return replace(run, dut=dut, stimulus=replace(stimulus, name=run.stimulus.name)), lines

    def settle_followers(self, passes: Callable[[Run], bool]) -> None:
        """One port may feed several equal numbers, or the rest are built in: try a small step."""
        if any(each.has_followers for each in self._stages) and not passes(
            self._variant("near")[0]
        ):
            together, self._stages = self._stages, self._plan(follow=False)
            if not passes(self._variant("near")[0]):
                self._stages = together

    def variants(self, count: int, *, only_random: bool = False) -> Iterator[Variant]:
        """Each is new. They end early if the design has few settings to take."""
        seen: list[list[str]] = [[]]
        for how in ["random"] * count if only_random else ways(count):
            drawn = map(self._variant, [how, *["random"] * REDRAWS])
            if not (variant := next((v for v in drawn if v[1] not in seen), None)):
                return
            seen.append(variant[1])
            yield variant
