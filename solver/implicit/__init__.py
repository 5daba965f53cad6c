"""The implicit equations F(U) = 0 of one block of time steps, with their preconditioner, spectrum and stopping rule."""
