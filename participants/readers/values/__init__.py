"""From columns to MW or prices."""
