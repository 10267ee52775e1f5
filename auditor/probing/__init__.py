"""Asks "what if?" in one market, or in every market of a small world."""
