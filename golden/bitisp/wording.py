"""Small pieces of English for messages."""

from collections.abc import Sequence


def the_first(number: int, noun: str) -> str:
    return f"the first {count_of(number, noun) if number > 1 else noun}"


def count_of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A table in plain text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
