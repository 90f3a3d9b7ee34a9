"""Who last wrote each cell, and who touched it. It knows nothing of NumPy's functions.

- `interface`: `Memory`, which is all that the rest of the machine asks. It has two implementations.
- `views`: buffers, and the views that arrays have of them.
- `with_data`, `shadow`: the memory of a run with data.
- `without_data`, `ledger`: the memory of a shape-only run.
- `journal`: the writes of a body, and taking them back.
- `watching`, `footprints`, `conflicts`: what parallel branches touch, and whether they race.
- `objects`: the same for Python's variables, items and attributes.
- `placeholders`, `shapes`, `regions`: arrays without data, their shapes, and sets of their cells.
"""
