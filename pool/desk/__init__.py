"""The desk: one live page, which a member's own agent serves on loopback."""
