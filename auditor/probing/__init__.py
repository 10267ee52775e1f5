"""Asks "what if?" in one market, or in every market of a grid or a proof."""
