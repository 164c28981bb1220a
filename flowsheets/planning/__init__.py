"""The experiments that tell the most about a fit's parameters."""
