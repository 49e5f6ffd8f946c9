"""The world around the receiver: pulse, channels, noise, code and floating-point references."""
