"""The commands that look into estimates, whichever command made them."""
