"""Ways to solve one implicit system from a first guess. They know nothing of time."""
