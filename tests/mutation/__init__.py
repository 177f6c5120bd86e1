"""Mutation testing: `python -m tests.mutation`. Mutants live in forked processes, not in files."""
