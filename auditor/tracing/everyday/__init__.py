"""Follows a traced number through everyday code that would lose it: `float`, NumPy, dict keys and `print`."""
