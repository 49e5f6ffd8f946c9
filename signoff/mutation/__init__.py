"""Seeded faults, to measure how much of the RTL the vectors really check."""
