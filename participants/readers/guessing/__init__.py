"""From a table to a layout: which columns are the times and the values, and what they mean."""
