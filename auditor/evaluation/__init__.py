"""Measures what mechanisms pay and complete, against the offline optimum."""
