"""One model of a table, and the code that writes it as LaTeX, Markdown, HTML and terminal text.

Reports and answers build a `Table` of plain text and numbers; read `table.py` first. They pass it to a renderer in
`latex.py`, `text.py` or `html.py`. Only the renderers know about markup and escaping, so every format shows the same
numbers. The package also writes CSV, YAML, and the LaTeX for figures and macros.
"""
