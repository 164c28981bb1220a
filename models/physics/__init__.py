"""One law per function. Each takes floats or Pyomo expressions, as magnitudes in SI units."""
