"""How channels are packed in AXI4-Stream's TDATA."""

from bitisp.video import Video

_AS_RGB = {"y": "g", "cb": "b", "cr": "r"}


def tdata_bits(video: Video) -> int:
    """The channels, padded with zeros to whole bytes."""
    return -(-video.bits * len(video.channels) // 8) * 8


def channel_offsets(video: Video, order: str) -> list[int]:
    """The lowest bit of each of `video.channels`, for an order such as "gbr" (lowest first)."""
    if video.kind == "bayer":
        return [0]
    return [order.index(_AS_RGB.get(name, name)) * video.bits for name in video.channels]
