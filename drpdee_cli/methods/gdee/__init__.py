"""The generalized density evolution equation: densities and probabilities from weighted representative points."""
