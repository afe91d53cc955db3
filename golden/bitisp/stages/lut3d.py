"""A 3D look-up table, with trilinear or tetrahedral interpolation."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from bitisp.errors import BitispError
from bitisp.fixed import Fixed, Format, Rounding, is_less, maximum, minimum
from bitisp.params import AnyCase, Rounded
from bitisp.reference.lut3d import identity_grid
from bitisp.stage import Stage

ADDRESS = Format.unsigned(16)


class Lut3dParams(Rounded):
    """A 3D look-up table."""

    file: Path | None = Field(None, examples=["look.cube"])
    """A .cube or .3dl file of any size, or a ROM file. Default: the identity."""
    size: Literal[9, 17, 33] = 17
    """Nodes on each axis of the hardware table."""
    interpolation: Annotated[Literal["trilinear", "tetrahedral"], AnyCase] = "trilinear"
    """Either "trilinear" or "tetrahedral"."""
    frac_bits: int | None = Field(None, ge=1, le=14, examples=[8])
    """Fraction bits of an interpolation weight. Default, and most: two more than the depth."""


class Lut3d(Stage[Lut3dParams]):
    name = "lut3d"
    Params = Lut3dParams
    usual_place = 90

    def build(self) -> None:
        bits, size = self.input.bits, self.params.size
        fmt = Format.unsigned(bits, 2)
        nodes = identity_grid(size).reshape(-1, 3) * self.output.full_scale
        if self.params.file:
            from bitisp.io.table_files import Layout, load_nodes

            layout = Layout(
                fmt, size**3, columns=3, depth_key=f"{self.name}.size", width_key="bits"
            )
            nodes, self.notes = load_nodes(self.params.file, size, layout, bits)
        self.cell_bits = (size - 1).bit_length() - 1
        self.weight_fmt = Format.unsigned(1, self.params.frac_bits or bits + 2)
        if self.weight_fmt.frac_bits > bits + 2:
            raise BitispError(f"{self.name}.frac_bits: at {bits} bits, {bits + 2} is the most")
        self.partial_fmt = Format.unsigned(bits, 4)
        self.nodes = self.table(
            "lut3d", fmt, nodes, "Output R, G, B at each node, red changing fastest"
        )

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        cells, weights = zip(*map(self._locate, channels), strict=True)
        origin = self._offset(cells)
        if self.params.interpolation == "trilinear":
            return self._trilinear(origin, weights)
        return self._tetrahedral(origin, weights)

    def _offset(self, steps: Iterable[Fixed]) -> Fixed:
        """How far along the table these steps in red, green and blue lead."""
        (r, g, b), size = steps, self.params.size
        return (r + (g + b * size) * size).held_in(ADDRESS)

    def _locate(self, v: Fixed) -> tuple[Fixed, Fixed]:
        """The cell that a code is in, and how far through it, from 0 to 1 inclusive."""
        bits = self.input.bits
        # A code written twice over is code / (2**bits − 1), to within 2**(−2·bits).
        cell, within = (v * ((1 << bits) + 1)).scaled(self.cell_bits - 2 * bits).parts()
        return cell, within.requantise(self.weight_fmt)

    def _trilinear(self, origin: Fixed, weights: Sequence[Fixed]) -> list[Fixed]:
        size = self.params.size
        edges = [(g + b * size) * size for b in (0, 1) for g in (0, 1)]  # those along red
        steps: list[tuple[Format, Rounding]] = [(self.partial_fmt, "half_up")] * 2
        steps.append((self.output.fmt, self.output_rounding))
        out = []
        for plane in self.nodes.each_column:
            points = [end for edge in edges for end in origin.lookup_pair(plane, origin, edge)]
            for weight, step in zip(weights, steps, strict=True):
                pairs = zip(points[::2], points[1::2], strict=True)
                points = [weight.mix(low, high, *step) for low, high in pairs]
            out += points
        return out

    def _tetrahedral(self, origin: Fixed, weights: Sequence[Fixed]) -> list[Fixed]:
        """Walk from the cell's origin to its far corner, along the heaviest axis first."""
        size, (r, g, b) = self.params.size, weights
        most, least = maximum(r, g, b), minimum(r, g, b)
        ordered = most, (r + g + b - most - least).held_in(self.weight_fmt), least
        # A tie takes two axes at once, to a corner whose weight is then zero.
        far = origin + (1 + (1 + size) * size)
        second = far - self._offset(is_less(weight, most) for weight in weights)
        third = origin + self._offset(is_less(least, weight) for weight in weights)
        out = []
        for plane in self.nodes.each_column:
            points = [plane[corner] for corner in (origin, second, third, far)]
            total = points[0]
            for before, after, weight in zip(points, points[1:], ordered, strict=False):
                total = total + (after - before) * weight
            out.append(self.to_output(total))
        return out
