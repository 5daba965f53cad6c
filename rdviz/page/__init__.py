"""The dashboard's page: it turns a browser's actions into calls on the engine, and the engine's state into frames."""
