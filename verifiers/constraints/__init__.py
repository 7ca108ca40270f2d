"""The structure of a constraint, and the mechanisms that it makes safe."""
