"""The receiver run on a file: timing, gain and noise found from the data, a piece at a time."""
