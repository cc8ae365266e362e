"""What a user can ask for besides running stages: check, status, export, loads, examples and batch scripts."""
