"""Two ways to play a script: under cocotb, and compiled. `sosd_tools.board` has a third."""
