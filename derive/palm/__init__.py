"""The Palm corrector of sections V to VII, derived from a joint PGFL for symbolic k."""
