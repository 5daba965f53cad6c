"""One implicit system: its residual, preconditioner, stopping rule and spectrum."""
