"""The polarization layer between the bulk and the membrane: one file for each film."""
