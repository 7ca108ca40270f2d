"""Properties of a matching, written from the papers' definitions."""
