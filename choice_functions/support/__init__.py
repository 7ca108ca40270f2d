"""Reading arguments, calling users' code, and wording messages."""
