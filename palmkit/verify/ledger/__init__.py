"""The entries: for each claim, the status that is expected and the routes that test it."""
