"""The exhaustive search, which tries every sequence of a block."""
