"""Vector arithmetic, compiling and its cache, threads, and how numerics hand out work."""
