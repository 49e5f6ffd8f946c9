"""Building for a board, and the host's side of its serial line."""
