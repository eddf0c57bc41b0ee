"""`reservepool admin`. Start at `commands`."""
