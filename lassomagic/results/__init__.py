"""Fitted models: their coefficients, e(), and prediction. Knows nothing of display."""
