"""Sentences, tables, figures and pages.

Start with `compare.py`, which is what a user of the library sees. `scenario/` has the parts of one
scenario's page, `replication/` the verdict, and `studies/` the studies' findings. `formatting/`
holds what they share. `notebook` displays them in a notebook, and `page` makes that a web page.
"""
