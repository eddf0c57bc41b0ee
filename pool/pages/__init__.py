"""What the console and the reports share: charts, templates and one style sheet."""
