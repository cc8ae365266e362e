"""What counts as failure, weighted counts of it, and their intervals."""
