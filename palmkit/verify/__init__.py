"""Check each equation of "Reduced Palm Intensity for Track Extraction", and each kernel."""
