"""How Numba compiles and caches, and threads. For our own packages, not for users."""
