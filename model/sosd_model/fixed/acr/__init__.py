"""The autocorrelation receiver (ACR)."""
