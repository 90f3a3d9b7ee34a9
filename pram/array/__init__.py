"""The traced array, and the way of every operation on it.

- `array`: what a traced array holds, and the functions by which other folders ask about it.
- `operators`, `methods`, `indexing`: its operators and methods. Those that cost anything call
  `bind`. Taking a view or one number, as in `a[1:]` or `a[0]`, is free and does not.
- `binding`: `bind`, which has NumPy compute the value and puts the price on the tape.
- `operations`: the table in which the rules register.
- `prices`: the cache of prices, and the rehearsal that fills it.
- `primitives`: the operations that are one node. All rules are written in these in the end.
- `operands`, `failures`: what rules need for their arguments, and for errors that data can cause.
- `reads`, `sparse`: `pram.read` and its kin, and sparse arrays.
"""

from pram.array import indexing, methods, operators  # noqa: F401  (they complete the class)
