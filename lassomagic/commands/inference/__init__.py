"""pdslasso and ivlasso, and Stata's commands for inference after selection."""
