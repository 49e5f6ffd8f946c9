"""The detector, and the circuits around a search that all searches share."""
