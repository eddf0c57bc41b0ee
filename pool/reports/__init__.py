"""Reports to pass on: one HTML file each, which needs nothing else."""
