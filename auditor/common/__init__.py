"""Helpers that know nothing of auctions."""
