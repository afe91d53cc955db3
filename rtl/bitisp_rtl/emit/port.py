"""A port of a top module."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Port:
    name: str
    width: int
    is_input: bool
    signed_parts: int = 0
    """Of how many signed numbers it is made, by its declaration: one, an array's, or none."""
