"""Reserve sizing: history and a day's forecasts in, requirements out."""
