"""The design under test: our core, an exported core, or a user's RTL."""
