"""Case files: their schema, their units, dotted keys, and migrations."""
