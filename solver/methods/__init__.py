"""Methods that solve one implicit system F(U) = 0 from a first guess. Choosing the time steps is left to `stepping`."""
