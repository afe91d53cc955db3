"""Reading a user's sources."""
