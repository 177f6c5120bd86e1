"""Score extractors on simulated runs, and keep the running statistics."""
