"""The optional AXI4-Lite register bank."""
