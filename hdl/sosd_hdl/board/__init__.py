"""What surrounds a top on a board: a serial bridge to the host, and a link test."""
