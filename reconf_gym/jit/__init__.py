"""How Numba compiles and caches, and threads. For our own packages, not for users.

Much of it leans on Numba's private names, so `pyproject.toml` allows only the versions tested.
"""
