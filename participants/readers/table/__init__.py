"""From rows to named columns."""
