"""Where markets come from: generated, read from files, or shrunk from a witness."""
