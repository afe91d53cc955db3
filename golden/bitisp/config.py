"""The config: one description that drives the model, the RTL, the ROMs and the testbench."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from bitisp.errors import BitispError
from bitisp.io.toml import merge, parse_assignment, read_toml
from bitisp.params import AnyCase, CoreParams, Section
from bitisp.stage import Stage
from bitisp.stages import STAGES
from bitisp.validation import unknown, validate
from bitisp.video import Pattern, Video

VERSION = 1
CORE_PATH = ("level", "awb", "ccm", "gamma")


class TopLevel(Section):
    version: int = VERSION
    """The version of this file's format."""
    bits: Literal[8, 10, 12, 14, 16] = Field(10, examples=[10])
    """Input depth: 8, 10 or 12; or 14 or 16, up to a tone stage. Default: 10, or a raw's own."""
    stages: tuple[Annotated[str, AnyCase], ...] = Field(CORE_PATH, examples=[CORE_PATH])
    """The stages, in order. By default a raw gets black_level and demosaic before these, and
    floating-point input gets tone and gamma."""
    pattern: Annotated[Pattern, AnyCase] = Field("rggb", examples=["rggb"])
    """The Bayer pattern: "rggb", "grbg", "gbrg" or "bggr". Default: the input file's own."""


SECTIONS: dict[str, type[Section]] = {
    **{name: stage.Params for name, stage in STAGES.items()},
    "core": CoreParams,
}


@dataclass(frozen=True)
class Config:
    """A validated config. Keys and sections are attributes: `config.bits`, `config.ccm.matrix`.

    Make one with `load_config` or `Config.from_dict`.
    """

    _top: TopLevel
    _sections: Mapping[str, Section]

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Config":
        """Validate nested keys, as in the TOML file."""
        # First, since a later version's keys would be unknown here.
        version = validate(TopLevel, {"version": data.get("version", VERSION)}).version
        if version != VERSION:
            raise BitispError(f"version: this bitisp reads config version {VERSION}, not {version}")
        for key in data.keys() - SECTIONS.keys() - TopLevel.model_fields.keys():
            homes = [f"[{name}]" for name, keys in SECTIONS.items() if key in keys.model_fields]
            if homes:
                raise BitispError(f"unknown key {key!r}: it belongs under {' or '.join(homes)}")
            raise BitispError(unknown("key", key, [*TopLevel.model_fields, *SECTIONS]))
        top = validate(TopLevel, {k: v for k, v in data.items() if k not in SECTIONS})
        _check_stage_names(top.stages)
        _check_placement(data)
        sections = {
            name: validate(section, data.get(name, {}), prefix=name)
            for name, section in SECTIONS.items()
        }
        config = cls(top, sections)
        core = config.core
        for stage in config.build_stages():  # quantising checks that every value fits its format
            stage.check_size(core.width, core.height)
        if core.width > core.max_size[0] or core.height > core.max_size[1]:
            raise BitispError(
                f"core.max_width, core.max_height: a frame of {core.width}x{core.height} "
                f"does not fit in {core.max_size[0]}x{core.max_size[1]}"
            )
        return config

    def to_dict(self) -> dict[str, Any]:
        """The keys that were set, as `from_dict` takes them."""
        sections = {
            name: keys
            for name, section in self._sections.items()
            if (keys := section.model_dump(mode="json", exclude_unset=True, exclude_none=True))
        }
        return self._top.model_dump(mode="json", exclude_unset=True) | sections

    def updated(self, changes: Mapping[str, Any]) -> "Config":
        """A copy with some keys changed: `config.updated({"ccm": {"frac_bits": 12}})`."""
        return Config.from_dict(merge(self.to_dict(), changes))

    def only(self, names: Sequence[str]) -> "Config":
        """Just these stages, taking the depth that the first of them gets in the whole chain."""
        _check_stage_names(names)
        stages = self.build_stages()
        depths = {stage.name: stage.input.bits for stage in stages}
        return self.updated({"stages": list(names), "bits": depths.get(names[0], self.bits)})

    def build_stages(self) -> list[Stage[Any]]:
        """New model stages, in order, with no frame seen."""
        stages: list[Stage[Any]] = []
        for name in self.stages:
            video = stages[-1].output if stages else self.input
            stages.append(STAGES[name](self._sections[name], video))
        return stages

    def notes(self, *, whole: bool = True) -> list[str]:
        """What the user should hear: how tables were fitted and, of a `whole` chain, idle keys."""
        notes = [note for stage in self.build_stages() for note in stage.notes]
        for name in STAGES:
            if whole and name not in self.stages and self._sections[name].tuned():
                notes.append(f"[{name}] has no effect, as {name} is not in `stages`")
        return notes

    @property
    def input(self) -> Video:
        """What the first stage takes."""
        return Video(self.bits, STAGES[self.stages[0]].takes, self.pattern)

    def __getattr__(self, name: str) -> Any:
        if name in SECTIONS:
            return self._sections[name]
        if name in TopLevel.model_fields:
            return getattr(self._top, name)
        raise AttributeError(name)


def _check_stage_names(names: Sequence[str]) -> None:
    if not names:
        raise BitispError("stages: name at least one stage")
    for name in names:
        if name not in STAGES:
            raise BitispError(unknown("stage", name, STAGES))
        if names.count(name) > 1:
            raise BitispError(f"stages: {name} is listed twice")


def _check_placement(data: Mapping[str, Any]) -> None:
    """In TOML, a key added at the end of a file falls into its last section."""
    for name, section in SECTIONS.items():
        keys = data[name].keys() if isinstance(data.get(name), dict) else set()
        for key in (keys & TopLevel.model_fields.keys()) - section.model_fields.keys():
            raise BitispError(f"unknown key '{name}.{key}': {key} goes above the first section")


def narrowed(keys: Mapping[str, Any], only: Sequence[str]) -> dict[str, Any]:
    """`keys` for just these stages, as `--stage` asks; or unchanged if none is named.

    The depth stays as it is, even unset, unless the user's chain changes it on the way there.
    """
    names = [name.strip().lower() for given in only for name in given.split(",")]
    if not names:
        return dict(keys)
    changes: dict[str, Any] = {"stages": names}
    if "stages" in keys and names[0] in STAGES and STAGES[names[0]].takes != "bayer":
        whole = Config.from_dict(keys)
        if (bits := whole.only(names).bits) != whole.bits:
            changes["bits"] = bits
    return {**keys, **changes}


def named_files(keys: Mapping[str, Any]) -> list[Path]:
    """The tables that a config reads, which no output may replace."""
    files = (section.get("file") for section in keys.values() if isinstance(section, Mapping))
    return [Path(file) for file in files if isinstance(file, str | Path)]


def read_keys(path: str | Path | None, overrides: Iterable[str] = ()) -> dict[str, Any]:
    """The keys of a config file and of `--set` assignments, not yet validated.

    A `file` key is relative to the config file that holds it.
    """
    data = read_toml(Path(path)) if path else {}
    for section in data.values():
        if path and isinstance(section, dict) and isinstance(section.get("file"), str):
            section["file"] = str(Path(path).parent / section["file"])
    for override in overrides:
        data = merge(data, parse_assignment(override))
    return data


def load_config(path: str | Path | None = None, overrides: Iterable[str] = ()) -> Config:
    """Read a TOML config, or take the defaults. An override is like `"ccm.frac_bits=10"`."""
    return Config.from_dict(read_keys(path, overrides))
