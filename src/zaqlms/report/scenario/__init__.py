"""A scenario's page: its sentences, tables and figures, each made from an `Ensemble`.

Start with `findings.py`, which words the results. `parameters`, `signals` and `levels` describe
what was run, and `result_tables` lays out the numbers. `plots` and `tradeoff` draw, and `export`
picks the figures that go into a paper. `first_trial` supplies the notebook's check against a plain
loop. `varied` shows the points of `vary`, and `varied_plot` draws final levels against a key or a
swept parameter.
"""
