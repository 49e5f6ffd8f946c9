"""What every circuit is made of: pipelined arithmetic, memories, counters and stream layouts."""
