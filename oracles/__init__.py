"""Problems: an objective, its subgradient oracle, L, R and the optimum where it is known."""
