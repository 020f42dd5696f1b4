"""Each command: its option table, and the wiring from its text to estimates and output."""
