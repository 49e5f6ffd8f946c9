"""Speed, from RTL simulation and from place and route."""
