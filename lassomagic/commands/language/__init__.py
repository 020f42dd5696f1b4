"""Macros, display, matrices and settings."""
