"""Small pieces of English for messages."""


def the_first(number: int, noun: str) -> str:
    return f"the first {count_of(number, noun) if number > 1 else noun}"


def count_of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
