"""`%explore`: sliders over a fitted model."""
