"""`--stress`: what a board does to a design."""
