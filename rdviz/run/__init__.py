"""A run, apart from any page or command: its problem and method, its record and curves, and how to repeat it."""
