"""Users' files in, as tables of numbers. Each format has a file of its own."""
