"""All that a notebook or a script needs to read a run and report on it. See docs/notebooks.md.

Results
    A folder's results: its scenarios, its studies, and the verdict on the paper.
plots
    The figures of a scenario, on your own axes.
say, show
    Display Markdown, and a figure with its caption.
derivation
    The checks of the paper's calculus.
"""

from zaqlms.notebook.results import Results
from zaqlms.report.notebook import say, show

# The two modules are imported only when they are asked for, so that each page loads just its own.
__all__ = ["Results", "derivation", "plots", "say", "show"]
