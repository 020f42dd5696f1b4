"""Stata's own lasso, elasticnet and sqrtlasso."""
