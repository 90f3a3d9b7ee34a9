"""What `capture=True` and `python=True` see: the user's code, rewritten, calls these hooks.

A hook gets the real objects. It does what Python would have done, and counts it.

- `syntax`: the hooks themselves, one for each kind of syntax that `pram.host.rewrite` replaces.
- `meter`: what the hooks of one run share. `running`: starting and ending that.
- `operators`: operators, subscripts and iteration.
- `calls`: what a callee is. It is followed, priced, or listed.
- `containers`, `iterators`, `reductions`, `standard`: the prices of what is built into Python.
- `libraries`: calls that can be neither followed nor priced, and output, which is free.
- `passes`: the passes of a comprehension as parallel branches.
- `branches`: what they keep for the branches of a fork.
- `twins`: traced arrays for the plain ones that the program meets.
"""
