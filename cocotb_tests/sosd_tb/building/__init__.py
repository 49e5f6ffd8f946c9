"""Finding the tools, and building a simulator with them."""
