"""Branches, loops and calls: control flow that runs with data and without."""
