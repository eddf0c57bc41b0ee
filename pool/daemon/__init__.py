"""The process that serves the API and runs the tick."""
