"""The functions that scripts call. They check their arguments, and leave the work to the blocks."""
