"""The two ways to play a script: under cocotb, and compiled."""
