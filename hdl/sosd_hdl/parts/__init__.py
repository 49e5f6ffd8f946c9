"""What every circuit is made of: pipelined arithmetic, counters and stream layouts."""
