"""What stands around the stages: the guard, the bus and its registers, and commits."""
