"""From Pyomo to IPOPT. Knows nothing of membranes."""
