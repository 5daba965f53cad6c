"""The page: turns what the browser sends into calls on the engine, and the engine's state into frames."""
