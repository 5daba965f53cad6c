"""The dashboard and the `rdviz` command. Its links, flags and files are public; its modules are not."""
