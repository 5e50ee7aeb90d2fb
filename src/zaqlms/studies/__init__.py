"""The studies: how far the paper's conclusions depend on what it leaves out.

Each study is a module that measures a table; `zaqlms.report.studies` puts that table into words.
Start with `draws`, the shortest. `catalogue` lists the studies, `cases` makes variations on a
scenario, `outcomes` compares ZA-QLMS with QLMS in one of them, and `parts` shares the cases out
among the workflow's jobs.

To add a study called NAME, copy `draws` in each of these places:

1. `studies/NAME.py`: `cases(scenario, **keys)` yields the variations, and `measure(case)` reduces
   one to a row. Any config keys go in `studies/settings.py`, each with a default.
2. `studies/catalogue.py`: a line in `STUDIES`, from which the workflow makes its jobs.
3. `workflow/scripts/studies/NAME.py`: the script of those jobs. They are run again when anything
   that it imports changes, so no study imports another.
4. `report/studies/NAME.py`: the sentences, tables and figure. Add the sentence for the main page
   to `report/studies/findings.py`.
5. `notebooks/NAME.ipynb` and `workflow/captions/NAME.rst`: the page, and its figure's caption.

The target `studies` then writes `reports/NAME.csv`, `reports/NAME.html` and `figures/NAME.png`.
"""
