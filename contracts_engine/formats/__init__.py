"""Markets and results as files."""
