"""`reservepool member`. Start at `commands`."""
