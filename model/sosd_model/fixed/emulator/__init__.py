"""The channel emulator in a board's link test."""
