"""Covers every real bid or cost, by handing the mechanism numbers that record what is done with them."""
