"""The registers behind the bus: settings, tables, statistics and events."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Cat, Const, Elaboratable, Module, Signal, Value
from amaranth.lib import wiring

from bitisp.fixed import Table
from bitisp_rtl.core.bus import BusSlave
from bitisp_rtl.core.commit import Committer
from bitisp_rtl.core.loader import TableLoader
from bitisp_rtl.core.registers import RegisterMap
from bitisp_rtl.stage import StageRtl
from bitisp_rtl.values import Values


class Control(Elaboratable):
    """The bus and its registers: settings, tables, statistics and events.

    Each setting is two registers: the one that the bus writes and reads, and the one in
    `settings`, which the stages see and a commit loads.
    """

    def __init__(
        self,
        registers: RegisterMap,
        values: Values,
        stages: Sequence[StageRtl[Any]],
        committer: Committer,
    ) -> None:
        self._m = m = Module()
        self._registers, self._committer = registers, committer
        words = {r.name: r.word for r in registers if r.kind in ("setting", "constant")}
        defaults = values.defaults(m, words)
        self._contents: dict[str, Value] = {
            r.name: defaults[r.name]
            if r.kind == "constant"
            else Signal(r.width, name=r.name, reset_less=r.kind == "setting")
            for r in registers
            if "r" in r.access
        }
        m.submodules.bus = self.bus = BusSlave(registers, self._contents)
        self.abort = Signal()
        """The waiting commit may cut a frame short."""
        self.settings = self._settings(defaults)
        self._loaders = [self._loader(s, t) for s in stages for t in s.model.reloadable_tables]
        self._refused = self._commits()
        for stage in stages:
            self._statistics(stage)

    def elaborate(self, platform: None) -> Module:
        return self._m

    def _settings(self, defaults: Mapping[str, Value]) -> dict[str, Signal]:
        m = self._m
        in_reset = Signal(init=1)
        m.d.sync += in_reset.eq(0)
        live = {}
        for register in self._registers:
            if register.kind == "setting":
                name, written = register.name, self._contents[register.name]
                live[name] = Signal(register.width, name=f"{name}_live")
                with m.If(in_reset):
                    m.d.sync += written.eq(defaults[name])
                with m.Elif(self.bus.written(name)):
                    m.d.sync += written.eq(self.bus.data)
                with m.If(self._committer.apply):
                    m.d.sync += live[name].eq(written)
        return live

    def _loader(self, stage: StageRtl[Any], table: Table) -> TableLoader:
        m, bus, name = self._m, self.bus, table.name
        m.submodules[f"{name}_loader"] = loader = TableLoader(table, stage.values)
        wiring.connect(m, loader.writes, stage.writes_to(table))
        m.d.comb += [
            loader.restart.eq(bus.written(f"{name}_table_start") & bus.data[0]),
            loader.push.eq(bus.written(f"{name}_table_data")),
            loader.value.eq(bus.data),
            loader.swap.eq(self._committer.apply),
        ]
        return loader

    def _commits(self) -> Value:
        """Drive the committer. Returns a pulse for a commit that is refused."""
        m, bus, committer = self._m, self.bus, self._committer
        changes = [
            bus.written(r.name)
            for r in self._registers
            if r.kind in ("setting", "strobe") and r.name != "commit"
        ]
        asked = bus.written("commit") & bus.data[0]
        partial = Cat(loader.partial for loader in self._loaders).any()
        waiting = committer.request | committer.pending
        booting = Signal(init=1)
        loading = Signal(init=1)
        recent_write = Signal()
        m.d.sync += [
            loading.eq(Cat(loader.booting for loader in self._loaders).any()),
            booting.eq(booting & ~committer.apply),
            recent_write.eq(bus.writing),
            committer.request.eq(asked & ~partial),
            self.abort.eq((asked & ~partial & bus.data[1]) | (self.abort & waiting)),
            committer.withdraw.eq(Cat(changes).any()),
        ]
        m.d.comb += [
            committer.wait.eq(loading | bus.writing | recent_write),
            bus.allow_writes.eq(~booting),
            self._contents["status"].eq(Cat(committer.pending, booting)),
        ]
        return asked & partial

    def _statistics(self, stage: StageRtl[Any]) -> None:
        for statistic in stage.model.statistics:
            name = f"{stage.model.name}_{statistic}"
            parts = (name, f"{name}_low", f"{name}_high")
            words = Cat(self._contents[part] for part in parts if part in self._contents)
            self._m.d.comb += words.eq(getattr(stage.statistics, statistic))

    def interrupt(self, pulses: Mapping[str, Value]) -> Signal:
        """Count frames and latch the core's event pulses. Returns the interrupt line."""
        m, bus, register = self._m, self.bus, self._registers["events"]
        events, enable, frames = (
            self._contents[n] for n in ("events", "irq_enable", "frame_count")
        )
        by_host = self._committer.apply & bus.allow_writes
        pulses = {**pulses, "committed": by_host, "partial_table": self._refused}
        for field in register.fields:
            cleared = bus.written("events") & bus.data[field.low]
            m.d.sync += events[field.low].eq(pulses[field.name] | (events[field.low] & ~cleared))
        with m.If(bus.written("irq_enable")):
            m.d.sync += enable.eq(bus.data & Const(sum(field.mask for field in register.fields)))
        with m.If(pulses["frame_done"]):
            m.d.sync += frames.eq(frames + 1)
        irq = Signal()
        m.d.sync += irq.eq((events & enable).any())
        return irq
