"""The autocorrelation receiver: samples in, rows of z out."""
