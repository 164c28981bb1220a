"""Parameter estimation as one NLP over all experiments."""
