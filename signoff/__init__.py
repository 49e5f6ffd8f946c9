"""The evidence that the RTL is right. `python -m signoff --help` lists the steps."""
