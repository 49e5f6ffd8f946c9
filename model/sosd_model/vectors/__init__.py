"""Test vectors: stimuli for the hardware, and what the bit-true model makes of them."""
