"""Turn a traced rule into machine code.

Start with `kernel`, which writes its loops with `layout` and `lanes`. `machine` compiles and caches
those, and `compiled` calls them. LLVM is slow to import, so these are imported on first use.
"""
