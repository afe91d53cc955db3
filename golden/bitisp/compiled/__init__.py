"""The third engine. It records what a stage's own code does, and writes that as C."""
