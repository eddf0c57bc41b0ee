"""The reserve power and energy that a loss-of-load probability calls for."""
