"""The result, its tables, and its printed form."""
