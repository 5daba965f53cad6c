"""The subcommands `run`, `sweep`, `reproduce` and `serve`, a module each, and the modules that they share."""
