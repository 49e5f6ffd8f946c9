"""The `sosd` command: parse, call, print."""
