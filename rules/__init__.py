"""The agreement as pure code. No file, network, database or clock: time is an argument."""
