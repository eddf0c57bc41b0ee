"""What the daemon tells its operator: a log, readiness and metrics. None of it holds anything sealed."""
