"""``python -m porewise.scripts.benchmarks``: speed, convergence from cold, and growth with size."""
