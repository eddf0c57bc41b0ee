"""The book: the whole state of a pool, as a fold over its log. Start at `fold`."""
