"""Questions about the solver: how fast it will converge, what is proved, and how settings compare."""
