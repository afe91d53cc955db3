"""What ccm and ycbcr share: a 3×3 matrix and offsets, summed at full precision and rounded once."""

from collections.abc import Iterator, Sequence
from typing import Annotated, TypeVar

from numpy.typing import ArrayLike
from pydantic import Field

from bitisp.fixed import Fixed, Format, Overflow
from bitisp.fixed.matrix import snap_rows
from bitisp.params import AnyCase, Rounded
from bitisp.stage import Lookalike, Setting, Stage

Row = tuple[float, float, float]


class MatrixParams(Rounded):
    offsets: Row | None = Field(None, examples=[[0, 0, 0]])
    """Codes added to the three sums before they are rounded."""
    overflow: Annotated[Overflow, AnyCase] = "saturate"
    """Either "saturate", or "wrap" to model RTL that drops the top bits."""
    round_products: bool = False
    """Model RTL that rounds each product, and not their sum."""
    sum_bits: int | None = Field(None, ge=2, le=24, examples=[10])
    """Model RTL that keeps only this many bits of the rounded sum, and then clamps them."""
    sum_signed: bool = True
    """Whether the top one of `sum_bits` is a sign."""

    @property
    def has_offsets(self) -> bool:
        return self.offsets is not None


P = TypeVar("P", bound=MatrixParams)


class MatrixStage(Stage[P]):
    rows: list[list[Setting]]
    offsets: Sequence[Setting | None] = (None, None, None)

    def declare_matrix(self, matrix: ArrayLike, fmt: Format, name: str, doc: str) -> None:
        """`name` and `doc` have places for {out} and {src}."""
        snapped = snap_rows(matrix, fmt, name=f"{self.name}.matrix")
        self.rows = [
            [
                self.setting(name.format(**ends), fmt, value, doc.format(**ends), "matrix")
                for src, value in zip("rgb", row, strict=True)
                for ends in [{"out": out, "src": src}]
            ]
            for out, row in zip(self.output.channels, snapped, strict=True)
        ]

    def declare_offsets(self, offsets: Sequence[float], fmt: Format | None = None) -> None:
        """By default they are signed, and as fine as the coefficients."""
        fmt = fmt or Format.signed(self.input.bits + 3, self.rows[0][0].fmt.frac_bits)
        self.offsets = [
            self.setting(f"{out}_offset", fmt, value, f"Code added to {out}", "offsets")
            for out, value in zip(self.output.channels, offsets, strict=True)
        ]

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        p, out = self.params, []
        for row, offset in zip(self.rows, self.offsets, strict=True):
            total = self._sum(channels, row)
            if offset:
                total = total + offset
            if p.sum_bits:
                kept = Format(p.sum_signed, p.sum_bits - p.sum_signed, 0)
                total = total.requantise(kept, p.rounding, "wrap")
            out.append(total.requantise(self.output.fmt, p.rounding, p.overflow))
        return out

    def _sum(self, channels: Sequence[Fixed], row: Sequence[Setting]) -> Fixed:
        if not self.params.round_products:
            return channels[0].dot(channels, row)
        products = (v * weight for v, weight in zip(channels, row, strict=True))
        r, g, b = (
            x.requantise(Format.signed(x.fmt.int_bits + 1), self.params.rounding) for x in products
        )
        return r + g + b

    def lookalikes(self) -> Iterator[Lookalike]:
        p = self.params
        yield from super().lookalikes()
        other = "wrap" if p.overflow == "saturate" else "saturate"
        yield Lookalike(other, f"{other}s where it should {p.overflow}", "overflow", other)
        text = "overflows: it keeps only {} bits of a sum, and then clamps"
        yield from self.others(
            "sum_bits", range(self.input.bits + 1, self.input.bits + 6), "overflow", text
        )
        yield from self.others(
            "sum_signed", (True, False), "unsigned", "takes those bits as unsigned"
        )
        yield from self.others("round_products", (True,), "products", "rounds each product")
        # Of the quantised matrix, which has no row sums left to keep.
        columns = [[w.value for w in column] for column in zip(*self.rows, strict=True)]
        yield Lookalike("transposed", "has its matrix transposed", "matrix", columns)
