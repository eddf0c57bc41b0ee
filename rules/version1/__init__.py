"""How version 1 of the rules clears and charges. Its ledgers must replay, so no result here may change.

`rules.book.dispatching` and `rules.book.assessment` turn here for a day under version 1.
"""
