"""The Learn tab, which shows lessons beside the live run."""
