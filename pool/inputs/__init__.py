"""What the demo, the study and `allocate` read in place of a pool."""
