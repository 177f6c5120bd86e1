"""Show a verification: on a terminal, as JSON, and as a report."""
