"""Should we pool, and under which rules? A backtest on a data folder, with no pool set up."""
