"""`reservepool audit`. Start at `commands`."""
