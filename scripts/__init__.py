"""The command line, plots, reports and benchmarks."""
