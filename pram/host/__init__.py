"""All that looks at Python itself: frames, bytecode, source, closures and objects.

Nothing here knows about costs. Where a question has no certain answer, the answer says so, and the
caller takes the safe side.

- `files`: whether a file is the user's, a library's or the machine's.
- `program`: which of the user's lines is running, and errors that name it.
- `bytecode`, `handlers`: whether the running code would catch an exception.
- `stores`: whether a number that is being read goes into a plain array.
- `tree`, `objects`, `graphs`: taking containers and objects apart, and putting them together.
- `code`, `reach`: all the state that a function can see.
- `rewrite`, `scopes`, `sources`: the user's source, compiled again so that it calls hooks.
- `adoption`, `variables`: giving functions that code for the length of a run, and cleaning up.
- `lines`: counting the lines that the user's code runs.
- `floating`: NumPy's settings for floating-point errors.
"""
