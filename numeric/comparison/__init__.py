"""The exact Palm corrector against the first-order one, on one scan of a Gaussian mixture."""
