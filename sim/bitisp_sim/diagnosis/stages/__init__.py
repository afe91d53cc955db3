"""For a stage, in a module of its name: the keys that a design's output suggests."""
