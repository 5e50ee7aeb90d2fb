"""The verdict on the paper: for the main page, the terminal, the README and the article.

Start with `verdict`, which puts the main run's tables into words, and `longer_run`, which shows
where the plotted curves go next. `further` adds the studies' findings to the main page, or, until
they are made, what `reference` cites from the stored ones. `docs` writes the measured passages of
the README and of docs/replication.md.

This package imports `report.studies`, and never the other way round.
"""
