"""The coordinator, and all else that speaks for the log."""
