"""The price index: what a file would post, what looks wrong in it, and a service that posts from a folder."""
