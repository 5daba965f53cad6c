"""The subcommands of `rdviz`, a module each."""
