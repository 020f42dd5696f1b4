"""From the text of a command to its parts. Knows nothing of NumPy or data."""
