"""The design under test: its sources, its ports and their roles, and the adapter to the harness."""
