"""The best values of some case keys, for any process."""
