"""Planning jobs, running them, and summing up their results."""
