"""Covers every real bid, by handing the mechanism a bid that records what is done with it."""
