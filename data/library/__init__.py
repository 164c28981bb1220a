"""Solutes and prices, each value with its source and range."""
