"""The rulebook: every choice that a pool makes, its limits, and how it is read from TOML."""
