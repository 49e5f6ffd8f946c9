"""Monte Carlo runs, word-length sweeps and the paper's experiments."""
