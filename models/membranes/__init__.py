"""What passes a membrane, and how fast: one file for each law."""
