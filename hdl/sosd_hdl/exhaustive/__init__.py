"""The exhaustive search: every sequence is tried, many in each clock."""
