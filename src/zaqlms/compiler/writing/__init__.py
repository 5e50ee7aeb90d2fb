"""Turn a traced rule into machine code.

Start with `kernel`, which writes its loops with `schedule`, `arrangements`, `workspace` and
`lanes`. `machine` compiles those, `cache` keeps the code, and `compiled` calls it.
"""
