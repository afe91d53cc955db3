"""How channels are packed in AXI4-Stream's TDATA."""

from bitisp.video import Video

_AS_RGB = {"y": "g", "cb": "b", "cr": "r"}


def used_bits(video: Video, lanes: int) -> int:
    return lanes * video.bits * len(video.channels)


def tdata_bits(video: Video, lanes: int = 1) -> int:
    """The pixels, packed tightly, and then padded with zeros to whole bytes."""
    return -(-used_bits(video, lanes) // 8) * 8


def channel_offsets(video: Video, order: str, lanes: int = 1) -> list[int]:
    """Pixel by pixel, the lowest bit of each of `video.channels`. `order` is lowest first.

    4:2:2 always has luma lowest.
    """
    names = video.channels
    ranks = [order.index(_AS_RGB.get(n, n)) for n in names] if names[2:] else range(len(names))
    return [(lane * len(ranks) + rank) * video.bits for lane in range(lanes) for rank in ranks]
