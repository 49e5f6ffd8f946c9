"""The cocotb tests, which run inside the simulator."""
