"""The choice of a cascade's connections, by a superstructure."""
