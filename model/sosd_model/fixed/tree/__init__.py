"""The tree search: the paper's sphere decoder. Its plain reference is in `fixed.reference`."""
