"""From a table to a layout. Words in names choose things here, and nowhere below."""
