"""Parameter estimation: one NLP over all experiments, and what the data can say about its solution."""
