"""The bundle that `sosd export` hands over: Verilog, testbench, constraints and data sheet."""
