"""A 3D table that gives one camera the colours of another."""
