"""The commands that load, declare and add to data."""
