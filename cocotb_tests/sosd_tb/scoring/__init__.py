"""What a harness plays at the ports, and how what it saw is judged."""
