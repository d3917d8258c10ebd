"""A derivation as Markdown, as a LaTeX document, and as one HTML page."""
