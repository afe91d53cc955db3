"""A 3D table in eight banks, by the parity of each node's three coordinates.

The corners of any cell all differ in parity, so one clock reads each from a different bank.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth import Array, Cat, Module, Mux, Signal

from bitisp.fixed import Format, Rounding
from bitisp.stages.lut3d import Lut3d
from bitisp_rtl.arithmetic import less, mix, subtract
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import StageRtl
from bitisp_rtl.tables import Store, Writes, columns
from bitisp_rtl.values import Rom

BANKS = range(8)  # bit 0 is set for odd red nodes, bit 1 for green, bit 2 for blue


class Lut3dRtl(StageRtl[Lut3d]):
    slot = 9
    built_in = ("size", "interpolation")
    built_in_if_set = ("frac_bits",)

    def pixels(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        cells, weights = zip(*(self._locate(p, v) for v in channels), strict=True)
        addresses = self._addresses(p, cells)
        words = [store.read(p, a) for store, a in zip(self._banks(p.m), addresses, strict=True)]
        odd = [cell.wired(cell.value[0]) for cell in cells]
        if self.model.params.interpolation == "trilinear":
            return self._trilinear(p, words, odd, weights)
        return self._tetrahedral(p, words, odd, weights)

    def _locate(self, p: Pipe, v: Net) -> tuple[Net, Net]:
        """The cell, and the weight of its far side."""
        frac = self.model.weight_fmt.frac_bits
        cell, within = v.wired(v.value.replicate(2)).split(2 * len(v.value) - self.model.cell_bits)
        return cell, p.reg("weight", lambda w: w[-frac:] + w[-frac - 1], within, frac=frac)

    def _addresses(self, p: Pipe, cells: Sequence[Net]) -> list[Net]:
        """Where in each bank the cell's corner is. Banks share their partial sums."""
        half = self.model.params.size // 2  # an axis has this many odd nodes, and one more even
        rows = [
            (p.reg("even", lambda c: c[1:] + c[0], cell), p.delay(cell.wired(cell.value[1:])))
            for cell in cells
        ]
        partial = list(rows[2])
        for even, odd in (rows[1], rows[0]):
            wider = []
            for outer in partial:
                spread = p.reg("spread", lambda a: a.shift_left(half.bit_length() - 1) + a, outer)
                wider.append(p.reg("address", lambda a, row: a + row, spread, even))
                wider.append(p.reg("address", lambda a, row: Cat(row, a), p.delay(outer), odd))
            partial = wider
        return partial

    def _banks(self, m: Module) -> list[Store]:
        table, size = self.model.nodes, self.model.params.size
        words = np.array(table.words(), object).reshape(size, size, size)
        roms = [
            Rom(
                words[bank >> 2 :: 2, bank >> 1 & 1 :: 2, bank & 1 :: 2].ravel().tolist(),
                table.width,
            )
            for bank in BANKS
        ]
        writes = self._deal(m, roms) if self.writes else [None] * len(roms)
        return [Store(f"lut3d_{bank}", roms[bank], self.values, writes[bank]) for bank in BANKS]

    def _deal(self, m: Module, roms: list[Rom]) -> list[Any]:
        """Deal the nodes, which come red first, to their banks. Each bank then fills in order."""
        size, port = self.model.params.size, self.writes
        en = Signal(2)
        restart = port.en & (port.index == 0)
        data = [Signal.like(port.data, name=f"node_{i}", reset_less=True) for i in range(2)]
        first = Signal()
        m.d.sync += [
            en.eq(Cat(port.en, en)),
            first.eq(restart),
            Cat(data).eq(Cat(port.data, data[0])),
        ]

        r, g, b = (Signal(range(size), name=f"node_{axis}") for axis in "rgb")
        last_r, last_g = r[-1], g[-1]  # the size is a power of two, plus one
        with m.If(first):
            m.d.sync += Cat(r, g, b).eq(0)
        with m.Elif(en[0]):
            m.d.sync += r.eq(Mux(last_r, 0, r + 1))
            m.d.sync += g.eq(Mux(last_r, Mux(last_g, 0, g + 1), g))
            m.d.sync += b.eq(b + (last_r & last_g))

        writes = []
        for bank, rom in zip(BANKS, roms, strict=True):
            index = Signal(rom.address_bits, name=f"fill_{bank}")
            chosen = en[1] & (Cat(r[0], g[0], b[0]) == bank)
            m.d.sync += index.eq(Mux(first, 0, index + chosen))
            writes.append(Writes(chosen, index, data[1], port.live_page))
        return writes

    def _trilinear(
        self, p: Pipe, words: list[Net], odd: list[Net], weights: Sequence[Net]
    ) -> list[Net]:
        """Mix from the even bank to the odd. Turning the weights round spares a crossbar."""
        model, one = self.model, 1 << weights[0].frac
        shares = [
            p.reg("share", lambda w, o: Mux(o, one - w, w)[: len(w)], w, o, frac=w.frac)
            for w, o in zip(weights, odd, strict=True)
        ]
        steps: list[tuple[Format, Rounding]] = [(model.partial_fmt, "half_up")] * 2
        steps.append((model.output.fmt, model.output_rounding))
        out = []
        for corners in zip(*(columns(word, model.nodes) for word in words), strict=True):
            points = list(corners)
            for share, step in zip(shares, steps, strict=True):
                pairs = zip(points[::2], points[1::2], strict=True)
                points = [mix(p, share, even, odd_side, *step) for even, odd_side in pairs]
            out += points
        return out

    def _tetrahedral(
        self, p: Pipe, words: list[Net], odd: list[Net], weights: Sequence[Net]
    ) -> list[Net]:
        """Walk from the cell's origin to its far corner, along the heaviest axis first."""
        order = p.reg("order", lambda r, g, b: ~Cat(less(r, g), less(r, b), less(g, b)), *weights)
        heaviest = p.reg("axis", lambda o: Cat(o[0] & o[1], ~o[0] & o[2], ~o[1] & ~o[2]), order)
        lightest = p.reg("axis", lambda o: Cat(~o[0] & ~o[1], o[0] & ~o[2], o[1] & o[2]), order)
        middle = heaviest.wired(~heaviest.value & ~lightest.value)
        ordered = [
            p.reg(
                "sorted",
                lambda a, r, g, b: Mux(a[0], r, Mux(a[1], g, b)),
                axis,
                *weights,
                frac=weights[0].frac,
            )
            for axis in (heaviest, middle, lightest)
        ]

        origin = odd[0].wired(Cat(net.value for net in odd))
        banks = [
            p.reg("bank", lambda o: o, origin),
            p.reg("bank", lambda o, axis: o ^ axis, origin, heaviest),
            p.reg("bank", lambda o, axis: ~o ^ axis, origin, lightest),
            p.reg("bank", lambda o: ~o, origin),
        ]
        path = [p.reg("corner", lambda bank, *w: Array(w)[bank], bank, *words) for bank in banks]
        out = []
        for points in zip(*(columns(word, self.model.nodes) for word in path), strict=True):
            rises = [subtract(p, points[i + 1], points[i]) for i in range(3)]
            out.append(self.weigh_output(p, rises, ordered, points[0]))
        return out
