"""The compiled rules of a round, shared by the single env, the vector env and `simulate`."""
