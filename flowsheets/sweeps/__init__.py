"""Many solves of one compiled case."""
