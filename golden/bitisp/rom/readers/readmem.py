"""The files of `$readmemh` and `$readmemb`."""

import re

from bitisp.rom.readers.words import C_COMMENTS, Memory, Token, blanked, in_order

_COMMENTS = rf"{C_COMMENTS}|#.*"


def listed(text: str) -> list[str]:
    """The words as they are spelt, without addresses."""
    return [word for word in blanked(text, _COMMENTS).split() if word[0] != "@"]


def is_binary(words: list[str], width: int | None) -> bool:
    """Whether they are all bits, and too many of them to be meant as hexadecimal digits."""
    least = min(width, max(8, -(-width // 4) + 1)) if width else 8
    longest = max(map(len, words), default=0)
    return longest >= least and not re.search(r"[2-9a-f]", "".join(words), re.I)


def read(text: str, radix: int) -> Memory:
    words = [word.replace("_", "") for word in listed(text)]
    # Among plain words, 0x3 is one with four unknown bits.
    prefixed = all(re.fullmatch(r"0[xX][\da-fA-F]+", word) for word in words)
    cells, address = {}, 0
    for found in re.finditer(r"\S+", blanked(text, _COMMENTS)):
        word, at = found[0], found.start()
        if word[0] == "@":
            address = Token(word[1:], at).number(16)
        else:
            cells[address] = Token(word[2:] if prefixed else word, at).number(radix, address)
            address += 1
    padded = len(set(map(len, words))) == 1 and any(re.match(r"0\w", word) for word in words)
    width = len(words[0]) * (radix.bit_length() - 1) if padded and not prefixed else None
    return Memory(in_order(cells), width)
