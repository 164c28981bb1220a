"""Many solves of one compiled flowsheet: sweeps, and predictions with uncertainty."""
