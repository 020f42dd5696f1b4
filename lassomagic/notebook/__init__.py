"""The IPython extension: a thin skin on one session."""
