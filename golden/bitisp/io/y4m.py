"""The header of a YUV4MPEG2 stream, with ffmpeg's extensions for depth and range."""

import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from bitisp.errors import BitispError
from bitisp.io.source import Playback, check_size

MAGIC = b"YUV4MPEG2 "
LONGEST_LINE = 4096
_CHROMA_STEPS = {"444": (1, 1), "422": (2, 1), "420": (2, 2), "411": (4, 1)}
_SPACE = re.compile(r"(mono|444|422|420|411)(?:jpeg|mpeg2|paldv|(alpha)|p?([89]|1[0-6]))?")


@dataclass(frozen=True)
class Header:
    width: int
    height: int
    sampling: str
    """Such as "420", or "mono"."""
    bits: int
    range: str | None
    """Either "limited" or "full", if it is stated."""
    playback: Playback
    has_alpha: bool = False

    @property
    def shapes(self) -> list[tuple[int, int]]:
        """The height and width of each plane of a frame."""
        luma = self.height, self.width
        if self.sampling == "mono":
            return [luma]
        across, down = _CHROMA_STEPS[self.sampling]
        chroma = -(-self.height // down), -(-self.width // across)
        return [luma, chroma, chroma, *[luma] * self.has_alpha]

    @property
    def word(self) -> str:
        return "u1" if self.bits == 8 else "<u2"

    @property
    def frame_bytes(self) -> int:
        return sum(height * width for height, width in self.shapes) * int(self.word[-1])

    def encode(self) -> bytes:
        rate, aspect, fields = self.playback.rate, self.playback.aspect, self.playback.fields
        depth = f"{'p' * (self.sampling != 'mono')}{self.bits}" * (self.bits > 8)
        tags = f"W{self.width} H{self.height} F{_ratio_text(rate)} I{fields.replace('m', '?')} "
        tags += f"A{_ratio_text(aspect)} C{self.sampling}{depth}"
        tags += f" XCOLORRANGE={self.range.upper()}" if self.range else ""
        return MAGIC + tags.encode() + b"\n"


def _ratio_text(ratio: Fraction | None) -> str:
    return f"{ratio.numerator}:{ratio.denominator}" if ratio else "0:0"


def parse_header(line: bytes, path: Path) -> Header:
    """Tags that are not known are passed over, as the format asks."""

    def bad(cause: str) -> BitispError:
        return BitispError(f"{path} has a bad Y4M header: {cause}")

    if not line.endswith(b"\n"):
        raise bad("its line does not end")
    if line.endswith(b"\r\n"):
        raise bad("its line ends in CR LF, so the file was written or copied as text")
    tags: dict[str, str] = {}
    for word in line.removeprefix(MAGIC).split():
        text = word.decode("latin-1")
        name, value = text.partition("=")[::2] if text[0] == "X" else (text[0], text[1:])
        if tags.setdefault(name, value) != value and name in "WHC":
            raise bad(f"it has two {name} tags")

    def tag(name: str, form: str, meaning: str, default: str | None = None) -> str:
        if (value := tags.get(name, default)) is None:
            raise bad(f"it has no {name} tag, for {meaning}")
        if not re.fullmatch(form, value, re.I):
            raise bad(f"{name} is {value[:40]!r}, which is not {meaning}")
        return value.lower()

    def ratio(name: str, meaning: str) -> Fraction | None:
        above, below = map(int, tag(name, "[0-9]{1,10}:[0-9]{1,10}", meaning, "0:0").split(":"))
        return Fraction(above, below) if above and below else None

    width = int(tag("W", "[0-9]{1,20}", "a width"))
    height = int(tag("H", "[0-9]{1,20}", "a height"))
    check_size(path, width, height)
    spaces = "a colour space such as mono, mono12, 420jpeg, 422 or 444p10"
    space = _SPACE.fullmatch(tag("C", _SPACE.pattern, spaces, tags.get("XYSCSS", "420")))
    assert space
    playback = Playback(
        ratio("F", "a frame rate such as 30000:1001"),
        ratio("A", "a pixel aspect such as 1:1"),
        tag("I", "[ptbm?]", "one of p, t, b, m and ?", "?"),
    )
    code_range = tag("XCOLORRANGE", "full|limited|", "FULL or LIMITED", "") or None
    return Header(width, height, space[1], int(space[3] or 8), code_range, playback, bool(space[2]))
