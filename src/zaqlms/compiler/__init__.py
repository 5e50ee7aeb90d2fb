"""Run a filter's `update`: as machine code where that is possible, and otherwise in NumPy.

Start with `interface`, which is all that this package knows of a filter, and then `engine`, which
runs one. It finds what the update reads (`reach`, `snapshot`), records what it does (`tracing`) and
compiles that (`writing`). `checks` then compares the machine code with `stepwise`, the same filter
in plain NumPy. `notices` tells the author of an update why it is not compiled.
`interrupts` lets Ctrl-C stop a long run. docs/compiler.md is for users.
"""
