"""From a member's live readings to its outlook for a block, in integers, so that every machine agrees.

Start at `feed.py`, which the book and the study both drive.
"""
