"""Inference on a few coefficients, after lassos have selected controls and instruments."""
