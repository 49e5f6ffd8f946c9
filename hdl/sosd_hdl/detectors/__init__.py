"""The detectors, a folder each, and the circuits that they share."""
