"""Speed, scaling and convergence benchmarks."""
