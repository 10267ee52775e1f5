"""Everything that touches a mechanism: loading it, calling it, and surviving it."""
