"""The benchmark: lagswarm beside its peers at equal error, and its own ratios."""
