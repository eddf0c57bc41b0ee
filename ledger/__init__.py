"""A signed, append-only log. It knows nothing of reserves."""
