"""A whole pool run under a simulated clock."""
