"""The papers' numbers, computed live."""
