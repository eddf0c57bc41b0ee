"""What the ledger can hold: the shape of every kind of message."""
