"""The ways to look for violations. Each yields evidence, and knows nothing of the others."""
