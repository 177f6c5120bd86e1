"""From a joint PGFL to its Bayes posterior, by (34)."""
