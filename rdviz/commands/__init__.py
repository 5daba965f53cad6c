"""The subcommands of `rdviz`, a module each, and the modules that they share."""
