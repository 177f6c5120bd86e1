"""Track extractors: that of Vo and Ma, and the Palm extractor of Table I."""
