"""How often a wrong layout of a dump goes unnoticed, and a right one is doubted.

Real raws are cut, packed in one layout, and read in that and in others. The thresholds in
`bitisp.io.readers.evidence` were set on seeds below 1000.

    python -m benchmarks.quality.layouts DATA [FIRST_SEED [CROPS]]
"""

import re
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bitisp import BitispError
from bitisp.io.clip import ReadOptions, open_clip

SIZES = ((128, 96), (320, 240), (640, 480), (1280, 720), None)
COLUMNS = ("cases", "refused", "noted", "silent", "silent, shifted", "hints", "wrong hints")


@dataclass(frozen=True)
class Dump:
    width: int
    height: int
    bits: int
    packing: str
    padding: int = 0
    skip: int = 0

    @property
    def pitch(self) -> int:
        bits = {"mipi": self.bits, "bytes": 8}.get(self.packing, 16)
        return self.width * bits // 8 + self.padding

    def options(self, pattern: str) -> ReadOptions:
        raw = f"{self.width}x{self.height}:{self.bits}:{pattern}:{self.packing}"
        return ReadOptions(raw, self.pitch if self.padding else None, skip=self.skip)


def packings(bits: int) -> list[str]:
    if bits == 8:
        return ["bytes"]
    return ["le", "be"] + (["le-msb", "be-msb", "mipi"] if bits < 16 else [])


def pack(codes: np.ndarray, dump: Dump, rng: np.random.Generator) -> bytes:
    rows, low = codes.reshape(-1, dump.width).astype(np.uint32), dump.bits - 8
    if dump.packing == "mipi":
        groups = rows.reshape(len(rows), -1, 2 if dump.bits == 12 else 4)
        tail = sum(groups[..., i] % 2**low << low * i for i in range(groups.shape[2]))
        tails = [tail >> shift for shift in range(0, low * groups.shape[2], 8)]
        rows = np.dstack([groups >> low, *tails]).astype(np.uint8).reshape(len(rows), -1)
    else:
        dtype = {"by": "u1", "le": "<u2", "be": ">u2"}[dump.packing[:2]]
        rows = (rows << (16 - dump.bits) * ("msb" in dump.packing)).astype(dtype).view(np.uint8)
    filler = rng.integers(0, rng.choice([1, 256]), (len(rows), dump.padding), np.uint8)
    return rng.bytes(dump.skip) + np.hstack([rows, filler]).tobytes()


def mistakes(dump: Dump) -> Iterator[tuple[str, Dump]]:
    if dump.skip:
        yield "header", replace(dump, skip=0)
        return
    for padding in {0, dump.padding + 32, dump.pitch // 4} - {dump.padding}:
        yield "stride", replace(dump, padding=padding)
    yield "width", replace(dump, width=dump.height, height=dump.width)
    for packing in set(packings(dump.bits)) - {dump.packing}:
        swapped = packing[2:] == dump.packing[2:]
        yield "byte order" if swapped else "packing", replace(dump, packing=packing)
    for bits in {8, 10, 12, 14, 16} - {dump.bits}:
        packing = dump.packing if dump.packing in packings(bits) else packings(bits)[0]
        yield "depth", replace(dump, bits=bits, packing=packing)


def cut(raw: np.ndarray, bits: int, rng: np.random.Generator) -> tuple[np.ndarray, int]:
    """Frames of a slow pan, at any depth. Bits below the sensor's own are noise."""
    size = SIZES[rng.integers(len(SIZES))] or (raw.shape[1] // 8 * 8, raw.shape[0] // 8 * 8)
    count = rng.integers(1, 6) if size[0] < 1000 else 1
    y, x = (2 * rng.integers(max(1, (raw.shape[i] - size[1 - i]) // 2 - 5)) for i in (0, 1))
    codes = np.array([raw[y + 2 * i :, x + 2 * i :][: size[1], : size[0]] for i in range(count)])
    depth = int(rng.choice([bits, 8, 10, 12, 14, 16]))
    if depth <= bits:
        return codes >> bits - depth, depth
    return codes << depth - bits | rng.integers(0, 1 << depth - bits, codes.shape, "u2"), depth


def read(path: Path, options: ReadOptions) -> tuple[np.ndarray | None, str]:
    notes: list[str] = []
    try:
        return np.array(list(open_clip(path, options).codes(notes.append))), " ".join(notes)
    except BitispError as error:
        return None, str(error)


def followed(options: ReadOptions, message: str) -> ReadOptions | None:
    if not (hint := re.search(r"((?:--\w+ \S+ )+)would fit", message)):
        return None
    given = dict(re.findall(r"--(\w+) (\S+)", hint[1]))
    return replace(options, **{key: v if key == "raw" else int(v) for key, v in given.items()})


def alike(got: np.ndarray | None, codes: np.ndarray) -> bool:
    """The same codes, but for a shift that loses nothing."""
    if got is None or got.shape != codes.shape:
        return False
    small, large = sorted((got, codes), key=np.max)
    shift = int(large.max()).bit_length() - int(small.max()).bit_length()
    return np.array_equal(small << shift, large)


def main(data: Path, first: int = 1000, crops: int = 200) -> None:
    clips = [open_clip(path) for path in sorted((data / "raw").iterdir())]
    raws = [next(clip.codes(print)) for clip in clips]
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "dump.raw")
        for seed in range(first, first + crops):
            rng, clip = np.random.default_rng(seed), clips[seed % len(clips)]
            codes, bits = cut(raws[seed % len(clips)], clip.bits, rng)
            padding, skip = rng.choice([0, 0, 0, 16, 32, 64]), rng.choice([0] * 8 + [37, 128, 512])
            packing = str(rng.choice(packings(bits)))
            dump = Dump(*codes.shape[:0:-1], bits, packing, int(padding), int(skip))
            path.write_bytes(pack(codes, dump, rng))
            dark = codes[0].max() < 1 << bits - 2
            for kind, stated in [("right, dark" if dark else "right", dump), *mistakes(dump)]:
                got, message = read(path, options := stated.options(clip.pattern))
                assert stated != dump or np.array_equal(got, codes)
                outcome = "refused" if got is None else "noted" if message else "silent"
                if outcome == "silent" and stated != dump and alike(got, codes):
                    outcome = "silent, shifted"
                events = ["cases", outcome]
                if hinted := followed(options, message):
                    events += ["hints"] + ["wrong hints"] * (
                        not alike(read(path, hinted)[0], codes)
                    )
                counts[kind].update(events)
                bad = ("noted",) if stated == dump else ("silent", "silent, shifted", "wrong hints")
                if set(bad) & set(events):
                    print(seed, kind, events[-1], dump, stated, message, file=sys.stderr)
    print("| Stated layout | " + " | ".join(COLUMNS) + " |\n" + "|---" * (len(COLUMNS) + 1) + "|")
    for kind, count in sorted(counts.items()):
        print(f"| {kind} | " + " | ".join(str(count[column]) for column in COLUMNS) + " |")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
