"""Training runs: the loop with its logs and checkpoints, and the two learners."""
