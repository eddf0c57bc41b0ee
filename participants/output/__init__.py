"""Output for people: entries in words, rows for tables and spreadsheets, and logs."""
