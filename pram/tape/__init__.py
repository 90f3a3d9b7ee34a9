"""The record of a run. It knows nothing of arrays.

- `clock`: when a node ends, and where one branch of the program stands.
- `tape`: adding nodes, and going back to a mark.
- `steps`: a tape that counts Python's own steps too.
- `log`: the nodes in compact form, and the graph that they unfold into.
- `totals`: arithmetic on the cost of a stretch of the tape.
- `caveats`: what the run says about its own figures.
"""
