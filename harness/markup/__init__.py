"""One table model, and its renderings as LaTeX, Markdown, HTML and terminal text."""
