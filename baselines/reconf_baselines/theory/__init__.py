"""The paper's proofs and results as things to run, and the search for bad instances."""
