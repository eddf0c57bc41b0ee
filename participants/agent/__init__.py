"""The agent that a member runs."""
