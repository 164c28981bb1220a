"""IDAES unit models, with their initializer, scaler and costing."""
