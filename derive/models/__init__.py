"""The built-in models. Each file gives its joint PGFL as `joint(g, h)`, and nothing else."""

NAMES = ("phd", "cphd", "panjer", "bernoulli", "jpda", "jipda", "pmb", "ifilter")
