"""The fixed-time detector: every sequence is tried, many in each clock."""
