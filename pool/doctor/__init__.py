"""`admin doctor`: find all that is wrong with a home and its store, and change nothing."""
