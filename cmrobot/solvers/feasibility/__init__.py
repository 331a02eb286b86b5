"""Fixed values in one step, for many sources at once: the feasibility paper's rules. See docs/mathematics.md."""
