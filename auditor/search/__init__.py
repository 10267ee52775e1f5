"""Looks for violations: in one agent, in one market, and across many markets."""
