"""Varying keys over a user's pictures, to compare each setting's error with its cost."""
