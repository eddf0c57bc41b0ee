"""Read files in general steps: decode, find the table, find the times, find the values."""
