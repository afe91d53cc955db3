"""The numbers that a design is given: on tied ports, over the bus, and through ports that load."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bitisp import BitispError, Config
from bitisp.fixed import Word
from bitisp.stage import Stage, table_named
from bitisp_sim.portmap.binding import Binding
from bitisp_sim.portmap.file import Load, Tie, as_tie, listed
from bitisp_sim.portmap.finder import Bits


@dataclass
class Driven:
    ties: list[int] = field(default_factory=list)
    writes: list[tuple[int, int]] = field(default_factory=list)
    script: list[int] = field(default_factory=list)
    """For each clock after reset, all the ports that load, the first lowest."""
    numbers: dict[str, Any] = field(default_factory=dict)
    """What a user's model may ask for by name: a tied port, a setting or a table."""
    settings: dict[str, tuple[str, Tie]] = field(default_factory=dict)
    """Each setting that reaches the design, with the key of the map that takes it there."""
    tables: set[str] = field(default_factory=set)

    @property
    def words(self) -> tuple[Any, ...]:
        """All that the design itself sees."""
        return self.ties, self.writes, self.script


def settings_of(config: Config, stages: Sequence[Stage[Any]]) -> dict[str, Word]:
    """By the names of their registers."""
    sizes = {name: Word.integer(getattr(config.core, name)) for name in ("width", "height")}
    return sizes | {
        setting_name(f"{s.name}_{n}"): word for s in stages for n, word in s.settings.items()
    }


def setting_name(text: str) -> str:
    return text.lower().replace(".", "_")


def word_range(tie: Tie, width: int, declared_signed: bool) -> tuple[int, int]:
    """A port that is not declared signed may still be read so, and takes either."""
    signed = (declared_signed or None) if tie.signed is None else tie.signed
    half = 1 << (width - 1)
    if signed is None:
        return -half, 2 * half - 1
    return (-half + (signed == "magnitude"), half - 1) if signed else (0, 2 * half - 1)


class _Driver:
    def __init__(self, binding: Binding, config: Config, stages: Sequence[Stage[Any]]) -> None:
        self.binding, self.stages, self.driven = binding, stages, Driven()
        self.settings = settings_of(config, stages)
        # An AXI4-Lite slave may take the low bits of a wider word, as it would from a processor.
        bus = binding.bus if binding.bus and binding.bus.protocol.data != "wdata" else None
        self.bus_width = min(bus.width_of(bus.protocol.data), 32) if bus else 32
        self.addresses = 1 << (min(bus.width_of(bus.protocol.address), 32) if bus else 32)

    def number(self, key: str, tie: Tie, value: float | str) -> int:
        """As the port takes it."""
        if isinstance(value, str):
            word = self.setting(key, tie, value)
            exact = word.raw if tie.frac_bits is None else word.value * 2**tie.frac_bits
        else:
            exact = value * 2 ** (tie.frac_bits or 0)
        if exact != int(exact):
            raise self.error(key, value, f"needs more than {tie.frac_bits or 0} fraction bits")
        return int(exact) * tie.times + tie.plus

    def setting(self, key: str, tie: Tie, text: str) -> Word:
        if (name := setting_name(text)) not in self.settings:
            choices = ", ".join(self.settings)
            raise BitispError(f"{key}: {text!r} is not a setting; choose from {choices}")
        self.driven.settings[name] = key, tie
        self.driven.numbers[name] = self.settings[name].raw
        return self.settings[name]

    def error(self, key: str, value: float | str, cause: str) -> BitispError:
        if not isinstance(value, str):
            return BitispError(f"{key}: {value} {cause}")
        name, remedy = setting_name(value), ""
        word = self.settings[name]
        for stage in self.stages:
            if name.startswith(f"{stage.name}_") and hasattr(stage.params, "frac_bits"):
                remedy = f"; see {stage.name}.frac_bits, or give the tie a frac_bits of its own"
        return BitispError(f"{key}: {name}, {word.value:g} in {word.fmt}, {cause}{remedy}")

    def words(self, key: str, tie: Tie, width: int, signed: bool) -> tuple[list[int], list[int]]:
        """The numbers, and the same as patterns of `width` bits."""
        numbers = []
        for value in listed(tie.value):
            number = self.number(key, tie, value)
            # A plain number may be a pattern of bits, such as 255 for a signed port.
            plain = isinstance(value, int) and tie.model_fields_set == {"value"}
            low, high = word_range(tie, width, signed and not plain)
            if not low <= number <= high:
                port = f"{width} {'signed ' * (high < (1 << width) - 1)}bits, {low} to {high}"
                becomes = "" if plain else f"is the word {number}, which "
                raise self.error(key, value, f"{becomes}does not fit in {port}")
            numbers.append(number - (1 << width) * (signed and plain and number >> width - 1 > 0))
        if tie.signed == "magnitude":
            return numbers, [abs(n) | (n < 0) << width - 1 for n in numbers]
        return numbers, [n % (1 << width) for n in numbers]

    def tie(self, bits: Bits, tie: Tie) -> None:
        key, count = f"tie.{bits}", len(listed(tie.value))
        if not count or bits.width % count:
            raise BitispError(f"{key}: {bits.width} bits do not divide into {count} values")
        width = bits.width // count
        numbers, words = self.words(key, tie, width, is_signed(bits, count))
        self.driven.ties.append(sum(word << (i * width) for i, word in enumerate(words)))
        self.driven.numbers[bits.port.name] = numbers if count > 1 else numbers[0]

    def load(self, load: Load) -> list[tuple[int, int]]:
        """Its (address, word) pairs."""
        data = [self.binding.loads[name] for name in listed(load.data)]
        width = min((bits.width for bits in data), default=self.bus_width)
        if load.values is not None:
            signed = any(is_signed(bits, 1) for bits in data)
            words = self.words("load.values", as_tie(load.values), width, signed)[1]
        else:
            try:
                table = table_named(self.stages, str(load.table))
            except BitispError as error:
                raise BitispError(f"load: {error}; --stage says which stages there are") from error
            if table.width > width:
                raise BitispError(f"load: {table.name} has {table.width} bits, and data {width}")
            words = table.words()
            self.driven.tables.add(table.name)
            self.driven.numbers |= dict.fromkeys([table.name, str(load.table)], table.raw)
        pairs = [(a + i * load.step, w) for a in listed(load.first) for i, w in enumerate(words)]
        limit = 1 << (self.binding.loads[load.address].width if load.address else 32)
        if beyond := [address for address, _ in pairs if not 0 <= address < limit]:
            raise BitispError(f"load: the address {beyond[-1]} is outside 0 to {limit - 1}")
        return pairs

    def rows(self, load: Load, pairs: Sequence[tuple[int, int]]) -> list[int]:
        """Each word is offered for two clocks, and enabled on the first."""
        rows = []
        for address, word in pairs:
            held = {load.address: address} | dict.fromkeys(listed(load.data), word)
            rows += [self.row(held | dict.fromkeys(listed(load.enable), -1)), self.row(held)]
        return rows

    def row(self, values: Mapping[Any, int]) -> int:
        row = 0
        for name, bits in reversed(self.binding.loads.items()):
            row = row << bits.width | values.get(name, 0) % (1 << bits.width)
        return row


def is_signed(bits: Bits, count: int) -> bool:
    """Whether each of `count` equal parts is declared signed."""
    return bits.is_whole and bits.port.signed_parts == count


def drive(
    binding: Binding,
    config: Config,
    ties: Mapping[Bits, Tie] | None = None,
    stages: Sequence[Stage[Any]] = (),
) -> Driven:
    """`ties` replace some of the map's, and `stages` the config's."""
    driver = _Driver(binding, config, stages or config.build_stages())
    driven = driver.driven
    for bits, tie in {**binding.ties, **(ties or {})}.items():
        driver.tie(bits, tie)
    for load in binding.port_map.load:
        pairs = driver.load(load)
        if load.data:
            driven.script += driver.rows(load, pairs)
        else:
            driven.writes += pairs
    if driven.script:
        driven.script = [0] * 4 + driven.script + [0] * 16
    for address, value in binding.port_map.writes:
        words = driver.words("writes", as_tie(value), driver.bus_width, False)[1]
        step = binding.bus.protocol.step if binding.bus else 0
        driven.writes += [(address + step * i, word) for i, word in enumerate(words)]
    if beyond := [address for address, _ in driven.writes if address >= driver.addresses]:
        raise BitispError(f"writes: the address {beyond[0]} is outside 0 to {driver.addresses - 1}")
    return driven
