"""The dimension-reduced probability density evolution equation."""
