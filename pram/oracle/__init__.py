"""Oracles: rounds of queries, evaluated here or on workers."""
