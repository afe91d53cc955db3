"""Move the operand registers of a bitisp core into the ECP5 multipliers that they feed.

Vendors' tools do this themselves, and Yosys does not, so that one clock pays for the route into a
multiplier, the product, and the route out. The product's register stays outside, because nextpnr's
bitstream has no field for its enable.

This is a filter on Yosys's JSON, for any ECP5. It places nothing, and needs only Python's own
library, as `bitisp rtl` exports it.
"""

import json
import re
import sys
from typing import Any

Bit = int | str
"""A net's number, or a constant."""
FLOP = "TRELLIS_FF"
OPERAND_PINS = [f"{side}{bit}" for side in "AB" for bit in range(18)]


def _control(flop: Any) -> tuple[Bit, Bit] | None:
    """The clock and the enable of a flip-flop that has no reset and inverts nothing."""
    pins, modes = flop["connections"], flop["parameters"]
    enable = {"CE": pins.get("CE", [None])[0], "1": "1"}.get(modes.get("CEMUX", "1").strip())
    plain = pins["LSR"] == ["0"] and modes["LSRMUX"] == "LSR" and modes["CLKMUX"] == "CLK"
    return (pins["CLK"][0], enable) if plain and enable else None


def _our_multipliers(module: dict[str, Any], flops: dict[Bit, Any]) -> list[Any]:
    """They are known by the names of their product registers."""
    named = (net for name, net in module["netnames"].items() if re.search(r"_product_\d+$", name))
    products = {flops[q]["connections"]["DI"][0] for n in named for q in n["bits"] if q in flops}
    return [
        cell
        for cell in module["cells"].values()
        if cell["type"] == "MULT18X18D" and not cell["parameters"]
        if any(products.intersection(bits) for bits in cell["connections"].values())
    ]


def _drop_unread(module: dict[str, Any], outputs: set[Bit]) -> None:
    """The flip-flops with these outputs, unless something still reads them."""
    cells = module["cells"]
    read = {bit for port in module["ports"].values() for bit in port["bits"]}
    for cell in cells.values():
        pins = cell["connections"].items()
        read.update(b for pin, bits in pins for b in bits if (cell["type"], pin) != (FLOP, "Q"))
    for name, cell in list(cells.items()):
        if cell["type"] == FLOP and (q := cell["connections"]["Q"][0]) in outputs and q not in read:
            del cells[name]


def absorb_registers(module: dict[str, Any]) -> tuple[int, int]:
    """Change a flat module. Returns how many multipliers took in their registers, of how many."""
    cells = module["cells"].values()
    flops = {cell["connections"]["Q"][0]: cell for cell in cells if cell["type"] == FLOP}
    multipliers, absorbed = _our_multipliers(module, flops), set[Bit]()
    for dsp in multipliers:
        pins = dsp["connections"]
        moving = {pin: pins[pin][0] for pin in OPERAND_PINS if isinstance(pins[pin][0], int)}
        controls = {_control(flops[bit]) if bit in flops else None for bit in moving.values()}
        if len(controls) == 1 and (control := controls.pop()):
            absorbed.update(moving.values())
            pins.update({pin: flops[bit]["connections"]["DI"] for pin, bit in moving.items()})
            for pin, bit in zip(("CLK0", "CE0", "RST0"), (*control, "0"), strict=True):
                pins[pin], dsp["port_directions"][pin] = [bit], "input"
            dsp["parameters"] = {
                "REG_INPUTA_CLK": "CLK0",
                "REG_INPUTB_CLK": "CLK0",
                "GSR": "DISABLED",
            }
    _drop_unread(module, absorbed)
    return sum(bool(dsp["parameters"]) for dsp in multipliers), len(multipliers)


def main() -> None:
    try:
        netlist = json.load(sys.stdin)
        (top,) = (each for each in netlist["modules"].values() if "top" in each["attributes"])
        count, total = absorb_registers(top)
    except (ValueError, KeyError, TypeError) as error:
        sys.exit(f"error: the input is no netlist from `synth_ecp5 -json`: {error}")
    json.dump(netlist, sys.stdout)
    print(f"{count} of {total} multipliers took in their registers", file=sys.stderr)


if __name__ == "__main__":
    main()
