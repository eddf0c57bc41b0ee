"""The read-only web console. `app` has the table of pages; each page is one function in its own module."""
