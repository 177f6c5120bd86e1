"""Reports in Markdown, with their figures."""
