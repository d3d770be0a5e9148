"""Benchmarks, their reports, and sweeps."""
