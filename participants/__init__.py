"""What members and auditors run: the agent, its file readers, and the replay."""
