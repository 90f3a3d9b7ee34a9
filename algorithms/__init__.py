"""Parallel methods for stochastic convex optimisation."""
