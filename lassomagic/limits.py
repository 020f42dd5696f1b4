"""Sizes past which a command is refused before it can exhaust time or memory."""

MAX_NESTING = 50
MAX_NUMLIST = 100_000
MAX_TERMS = 500_000
MAX_FACTOR_LEVELS = 20_000
MAX_INTERACTION_ORDER = 8
MAX_LAMBDAS = 10_000
MAX_DRAWS = 10_000_000
MAX_UNPACKED_BYTES = 2 * 2**30
