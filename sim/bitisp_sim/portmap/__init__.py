"""How a design's ports carry the video: the file, its draft, the binding and the adapter."""
