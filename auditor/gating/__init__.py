"""Stored witnesses: the baseline, the gate that compares with it, and replaying them."""
