"""The golden model of a fixed-point camera pipeline."""

from bitisp.config import Config, load_config
from bitisp.errors import BitispError
from bitisp.io.frames import read_frame, write_frame
from bitisp.pipeline import Pipeline
from bitisp.stages import load_plugin
from bitisp.video import Video

__all__ = [
    "BitispError",
    "Config",
    "Pipeline",
    "Video",
    "load_config",
    "load_plugin",
    "read_frame",
    "write_frame",
]
