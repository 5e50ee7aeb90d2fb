"""The sentences, tables, figures and pages of any scenario.

- `text` and `tables` word its results. `formatting` has the names and numbers that
  they share, and sets a table as text, Markdown, HTML or LaTeX.
- `figures` draws its curves, and `final_levels` its sweeps and `vary`, both in one `style`.
- `display` shows them in a notebook, `execute` runs that, and `page` makes it a web page.
"""
