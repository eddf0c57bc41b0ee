"""The auditor: replay a log offline and list what is wrong with it."""
