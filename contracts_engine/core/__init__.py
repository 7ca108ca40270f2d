"""The one proposal loop, and what connects markets and users' rules to it."""
