"""Filling a table's spare page: from ROM after reset, and from the bus after that."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from bitisp.fixed import Table
from bitisp_rtl.tables import table_writes
from bitisp_rtl.values import Rom, Values


class TableLoader(wiring.Component):
    """Fills a table from its ROM after reset, and from the bus after that.

    So RAMs need no initial contents, and a reset restores the table that the config gave.

    `restart` begins a table and `push` appends `value`, at most every third clock. `swap` makes
    the new page live, if it is complete. `partial` says that it has too few or too many values.
    """

    def __init__(self, table: Table, values: Values) -> None:
        self._table, self._values = table, values
        super().__init__(
            {
                "restart": In(1),
                "push": In(1),
                "value": In(table.fmt.width),
                "swap": In(1),
                "booting": Out(1, init=1),
                "partial": Out(1),
                "writes": Out(table_writes(table)),
            }
        )

    def elaborate(self, platform: None) -> Module:
        m, table, writes = Module(), self._table, self.writes

        address = Signal(range(table.depth))
        reading = Signal(3, init=1)
        stored = Signal(table.width)
        word = Signal(table.width, reset_less=True)
        rom = Rom(table.words(), table.width)
        m.submodules.rom = self._values.rom(
            table.name, rom, en=reading[0], addr=address, data=stored
        )
        with m.If(self.booting):
            m.d.sync += [address.eq(address + reading[0]), word.eq(stored)]
            m.d.sync += reading.eq(Cat(reading[0] & (address != table.depth - 1), reading))
            m.d.sync += self.booting.eq(reading.any() | writes.en)

        column = Signal(table.columns, init=1)  # one-hot
        started = Signal(init=1)
        full = Signal()
        excess = Signal()
        m.d.sync += writes.en.eq(reading[2] | (self.push & column[-1] & ~full))
        with m.If(self.booting | self.push):
            shifted_in = Cat(writes.data[table.fmt.width :], self.value)
            m.d.sync += writes.data.eq(Mux(self.booting, word, shifted_in))
        with m.If(self.push):
            m.d.sync += [column.eq(column.rotate_left(1)), started.eq(1), excess.eq(full)]
        with m.If(writes.en):
            m.d.sync += [
                writes.index.eq(writes.index + 1),
                full.eq(writes.index == table.depth - 1),
            ]

        m.d.sync += self.partial.eq(started & (~full | excess))
        with m.If(self.swap & full):
            m.d.sync += writes.live_page.eq(~writes.live_page)
        with m.If(self.swap | self.restart):
            m.d.sync += [writes.index.eq(0), column.eq(1), started.eq(0), full.eq(0), excess.eq(0)]
        return m
