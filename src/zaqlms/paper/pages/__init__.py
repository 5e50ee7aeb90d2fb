"""The sentences, tables and figure of each study, made from the table that it measured.

Each module is named after one in `zaqlms.paper.studies`. One that has a page offers:

- `in_brief(rows)`: its finding in two or three sentences, for the main page and the article;
- `texts(rows, folder)`: the sentences and tables of its own page, by name;
- `draw(rows, folder, figure=None)`: its figure, on the caller's empty one if that is given. It
  reads whatever else it needs from the folder of results.

`findings` collects the first for the main page, `wording` holds the phrases that the studies share,
`rows` helps to read a table, and `figures` to start a figure.
"""
