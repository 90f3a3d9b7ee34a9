"""What each NumPy operation costs. Importing this package fills `pram.array.RULES`."""

from pram.rules import arrange, indexing, products, reductions, ufuncs

__all__ = ["arrange", "indexing", "products", "reductions", "ufuncs"]
