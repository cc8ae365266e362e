"""Which stages must run, and how: hashing, checkpoints, shards and clusters."""
