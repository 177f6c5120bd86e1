"""The numeric layer: Palm weights, filters, extractors, metrics and scenarios."""
