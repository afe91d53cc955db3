"""The golden model of a fixed-point camera pipeline."""

from bitisp.config import Config, load_config
from bitisp.errors import BitispError
from bitisp.io.frames import read_frame, write_frame
from bitisp.pipeline import Pipeline
from bitisp.video import Video

__all__ = ["BitispError", "Config", "Pipeline", "Video", "load_config", "read_frame", "write_frame"]
