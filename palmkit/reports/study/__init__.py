"""The report of the paper's study: `python -m palmkit.reports.study FOLDER` writes it."""
