"""Branches, loops, calls and steps: control flow that runs with data and without.

Each construct asks once whether the run has data. If it has, the bodies simply run. If not, a body
is traced once into a summary, which is then repeated, compared or set side by side.

- `bodies`: tracing a body once. `state`: all that a body can see, to tell when two are alike.
- `branches`: `parallel`. `loops`: `loop`. `choices`: `branch`, `choose` and `copies`.
- `subroutines`, `memos`, `stack`: `subroutine`, the calls that it remembers, and deep recursion.
- `steps`, `teams`, `processors`: `step`, all its processors, and one of them.
- `ids`, `stretches`: the number of any processor, and sets of processors that behave alike.
- `scans`, `declared`: `scan` and `reduce`, and `primitive`.
"""
