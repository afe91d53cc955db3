"""What a verification found."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from bitisp_sim.coverage import Coverage


@dataclass(frozen=True)
class Mismatch:
    """The first wrong value. `channel` is a colour, a flag, or a statistic (with no x and y)."""

    frame: int
    x: int | None
    y: int | None
    channel: str
    input: list[int] | None
    expected: int
    actual: int

    def __str__(self) -> str:
        values = f"expected {self.expected}, actual {self.actual}"
        if self.x is None:
            return f"after frame {self.frame}, {self.channel}: {values}"
        place = f"frame {self.frame}, x={self.x}, y={self.y}, channel {self.channel}"
        source = f"input ({', '.join(map(str, self.input))}), " if self.input else ""
        return f"{place}: {source}{values}"


@dataclass(frozen=True)
class Diagnosis:
    cause: str
    """A fixed word, such as "rounding"; "unknown" when no usual cause fits, and "uncertain"
    when the stimulus is too poor to tell."""
    explanation: str
    fix: list[str] = field(default_factory=list)
    """The lines of the config or the port map under which the model would match."""
    stage: str | None = None
    """The first stage of a bitisp core, or the first tap, whose output is wrong."""

    @property
    def is_whole(self) -> bool:
        """Whether it accounts for every wrong pixel."""
        loose = "unknown", "small_errors", "stuck_bit", "constant", "negated", "scaled"
        return not {*loose} & {*self.cause.split("+")}


@dataclass
class Evidence:
    """What the HTML report shows of a run."""

    frame: int = 0
    pictures: dict[str, bytes] = field(default_factory=dict)
    """PNG thumbnails of that frame, by caption."""
    clipping: dict[str, tuple[int, int, int]] = field(default_factory=dict)
    """For each stage's output: samples at zero, at full scale, and in all."""
    errors: dict[int, int] = field(default_factory=dict)
    """How many samples had each value of actual minus expected."""
    scale: int = 0
    """The error, in codes, that is brightest in the picture of errors."""
    taps: dict[str, "Evidence"] = field(default_factory=dict)


@dataclass(frozen=True)
class Trial:
    """One trial of `--stress`."""

    name: str
    status: Literal["pass", "fail", "waived", "skipped"]
    detail: str

    def __str__(self) -> str:
        status = self.status.upper() if self.status == "fail" else self.status
        return f"{status}: {self.detail}"


@dataclass(frozen=True)
class TapResult:
    """How a stream inside the design compares with its stage or function."""

    name: str
    passed: bool
    detail: str


@dataclass
class Result:
    """The verdict on one run."""

    name: str
    seed: int = 0
    stages: tuple[str, ...] = ()
    width: int = 0
    height: int = 0
    frames: int = 0
    pixels: int = 0
    """Output pixels compared."""
    mismatches: int = 0
    """Pixels that were wrong, missing or extra, and statistics that were wrong."""
    cycles: int = 0
    simulate_seconds: float = 0.0
    first_mismatch: Mismatch | None = None
    fault: str | None = None
    """A failure of the stream itself, such as a hang."""
    error: str | None = None
    """Why there was no run at all, such as an unreadable file."""
    diagnosis: Diagnosis | None = None
    statistics: dict[str, int] = field(default_factory=dict)
    """What the RTL measured on the last frame."""
    reproduce: str | None = None
    notes: list[str] = field(default_factory=list)
    evidence: Evidence | None = None
    max_error: int = 0
    """The greatest difference of a sample that was checked, in codes."""
    difference: str | None = None
    """How large the errors are, and where they lie."""
    pixels_due: int = 0
    allowed: list[str] = field(default_factory=list)
    """Each way in which the check fell short of every bit of every pixel."""
    settings: str = "one set of settings"
    changes: list[str] = field(default_factory=list)
    """What `--vary` changed for this run."""
    throughput: float | None = None
    """Input pixels a clock with no stalls, blanking apart. Only a run that matched has it."""
    stress: list[Trial] = field(default_factory=list)
    taps: list[TapResult] = field(default_factory=list)
    coverage: Coverage | None = None

    @property
    def passed(self) -> bool:
        return self.pixels > 0 and not (self.mismatches or self.fault or self.error)

    def to_json(self) -> dict[str, Any]:
        fields = asdict(replace(self, evidence=None, coverage=None))
        del fields["evidence"]
        return {
            "passed": self.passed,
            **fields,
            "coverage": self.coverage and self.coverage.to_json(),
        }

    def summary(self) -> str:
        if self.error:
            return f"ERROR {self.name}: {self.error}"
        size = f"{self.frames} frame{'s' * (self.frames != 1)} of {self.width}x{self.height}"
        speed = self.pixels / (self.simulate_seconds or 1) / 1e6
        due = self.pixels_due or self.frames * self.width * self.height
        rate = f", at {self.throughput:.3g} pixels a clock" if self.throughput else ""
        stress = "under --stress" if self.stress else "without --stress"
        scope = (
            f"{rate.replace(' 1 pixels', ' 1 pixel')}, {stress}, with {self.settings}" * self.passed
        )
        scope += f"; allowed: {'; '.join(self.allowed)}" * bool(self.allowed)
        return (
            f"{'PASS' if self.passed else 'FAIL'} {self.name}: {self.mismatches:,} "
            f"mismatch{'es' * (self.mismatches != 1)} in {due:,} pixels "
            f"({size}, {self.simulate_seconds:.1f} s, {speed:.2f} Mpx/s){scope}"
        )

    def findings(self) -> list[tuple[str, str]]:
        """(label, text) for each trial, and for each thing that explains a failure."""
        found: dict[str, object] = {f"stress {trial.name}": trial for trial in self.stress}
        found |= {
            "settings": None if self.passed else "; ".join(self.changes),
            "fault": self.fault,
            "first mismatch": self.first_mismatch,
            "difference": self.difference,
        }
        found |= {f"tap {tap.name}": tap.detail for tap in self.taps}
        if diagnosis := self.diagnosis:
            found["first wrong stage"] = diagnosis.stage
            found["diagnosis"] = diagnosis.explanation
            label = "would match with" if diagnosis.is_whole else "a first step"
            found[label] = "; ".join(diagnosis.fix)
        found["reproduce"] = None if self.passed else self.reproduce
        return [(label, str(text)) for label, text in found.items() if text]

    def __str__(self) -> str:
        return "\n".join(
            [self.summary(), *(f"  {label}: {text}" for label, text in self.findings())]
        )
