"""The paper's equations, typed as printed. Nothing here knows whether they hold."""
