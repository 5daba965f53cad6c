"""Ways to solve one block."""
