"""The public functions of the package. docs/api.md lists them."""
