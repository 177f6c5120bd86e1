"""What `palmkit derive` writes: kernels, and derivations typeset as Markdown and LaTeX."""
