"""All that a notebook or a script needs to read a run and report on it. See docs/notebooks.md.

Results
    A folder's results: its scenarios, its studies, and the verdict on the paper.
plots
    The figures of a scenario, on your own axes.
say, show
    Display Markdown, and a figure with its caption.
derivation
    The checks of the paper's calculus.
printed
    The fit to points that were clicked off a printed figure.
"""

from zaqlms.notebook.results import Results
from zaqlms.report.display import say, show

# The modules are imported only when they are asked for, so that each page loads just its own.
__all__ = ["Results", "derivation", "plots", "printed", "say", "show"]
