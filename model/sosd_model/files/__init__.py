"""What we store: configurations, results, checkpoints and the cache."""
