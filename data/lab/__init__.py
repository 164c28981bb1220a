"""Measurement files as labs save them: cells, then the meaning of the columns, then experiments."""
