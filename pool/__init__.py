"""What the administrator runs: coordinator, daemon and demo, and the root of the command line."""
