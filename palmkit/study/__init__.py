"""The Monte Carlo study: its settings, its batches, where they run, and what they add up to."""
