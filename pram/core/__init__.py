"""Traced arrays, the memory behind them, and the record of a run. No cost rule lives here."""
