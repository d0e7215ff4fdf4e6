"""Reports as documents, and their HTML and LaTeX forms."""
