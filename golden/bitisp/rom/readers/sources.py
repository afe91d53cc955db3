"""Tables in C, Verilog and VHDL, in the shapes that `bitisp rom` writes. Nothing is evaluated."""

import re

from bitisp.rom.readers.words import (
    C_COMMENTS,
    Malformed,
    Memory,
    Token,
    blanked,
    in_order,
    tokens,
)

_RADIXES = {"b": 2, "o": 8, "d": 10, "h": 16, "x": 16}
_CASE_ARM = r"(?:\d*'([bodh]))?(\w+)\s*:\s*\w+\s*<?=\s*(\d+)'([bodh])([\w?]+)\s*;"


def c(text: str) -> Memory:
    text = blanked(text, C_COMMENTS)
    arrays = list(re.finditer(r"(?:\]\s*\[\s*(\d+)\s*)?\]\s*=\s*(\{[^;]*\})\s*;", text))
    if len(arrays) != 1:
        raise Malformed(f"C is read if it has one array of numbers, and this has {len(arrays)}")
    words = []
    for token in tokens(re.sub(r"[{}]", " ", text), *arrays[0].span(2)):
        digits = token.text.lower().rstrip("ul")
        prefix = re.match(r"[+-]?0([xb\d])", digits)
        radix = _RADIXES.get(prefix[1], 8) if prefix else 10
        words.append(Token(digits.replace("0x", "0", radix == 16), token.at).number(radix))
    return Memory(words, columns=int(arrays[0][1] or 1))


def verilog(text: str) -> Memory:
    entries = [
        (
            Token(arm[2], arm.start()).number(_RADIXES[(arm[1] or "d").lower()]),
            Token(arm[5], arm.start(5)),
            _RADIXES[arm[4].lower()],
            int(arm[3]),
        )
        for arm in re.finditer(rf"\b{_CASE_ARM}", blanked(text, C_COMMENTS), re.I)
        if arm[2] != "default"
    ]
    return _addressed(entries, "Verilog is read if it is one `case` of `address: data <= word;`")


def vhdl(text: str) -> Memory:
    entries = []
    for entry in re.finditer(r'\b(\d+)\s*=>\s*([xX]?)"(\w+)"', blanked(text, r"--.*")):
        bits = 4 if entry[2] else 1
        word = Token(entry[3], entry.start(3))
        entries.append((int(entry[1]), word, 1 << bits, bits * len(word.text.replace("_", ""))))
    return _addressed(entries, 'VHDL is read if it is one array of `address => "bits"`')


def _addressed(entries: list[tuple[int, Token, int, int]], shape: str) -> Memory:
    """Each entry is an address, a word, its radix and its width."""
    cells = {address: word.number(radix, address) for address, word, radix, _ in entries}
    if not entries or len(cells) < len(entries):
        raise Malformed(f"{shape}; save any other table as a memory file")
    return Memory(in_order(cells), max(width for *_, width in entries))
