"""The detectors, a folder each, and the blocks that they share."""
