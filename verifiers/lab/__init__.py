"""Tools for a new class of constraints, or a new mechanism."""
