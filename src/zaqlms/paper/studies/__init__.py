"""The studies: how far the paper's conclusions depend on what its text leaves out.

Each study is a module that measures a table; `zaqlms.paper.pages` puts that table into words.
Start with `draws`, the shortest. `catalogue` lists the studies, `cases` makes variations on a
scenario, `outcomes` compares ZA-QLMS with QLMS in one of them, and `parts` shares the cases out
among the workflow's jobs. CONTRIBUTING.md says how to add a study.
"""
