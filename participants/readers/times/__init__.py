"""From rows to intervals in UTC."""
