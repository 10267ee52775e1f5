"""A whole scan: choose the markets, audit them, and settle the verdicts."""
