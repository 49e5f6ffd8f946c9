"""Proofs, with SymbiYosys. The properties are in the .svh files."""
