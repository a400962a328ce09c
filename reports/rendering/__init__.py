"""Documents and tables, written as HTML, Markdown, LaTeX or plain text."""
