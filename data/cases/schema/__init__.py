"""The tables of a case file."""
