"""Read detections and truth from CSV, MOTChallenge and MATLAB files."""
