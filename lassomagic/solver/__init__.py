"""Penalised least squares on arrays. Knows nothing of statistics or pandas."""
