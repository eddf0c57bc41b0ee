"""What the `adaptive` method learns: bias and scale by resource, then tails and correlations."""
