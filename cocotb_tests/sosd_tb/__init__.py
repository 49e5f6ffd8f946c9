"""Co-simulation: the generated RTL under Verilator, held to the bit-true model."""
