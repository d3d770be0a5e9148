"""The offline optimum, and bounds on it."""
