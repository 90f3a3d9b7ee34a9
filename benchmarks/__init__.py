"""Ratios taken side by side in one run. Each module has `rows()`: (what, measured, must, aim)."""
