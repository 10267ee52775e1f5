"""Explains a confirmed finding: hints, diagnoses, curves, and the test and command that show it again."""
