"""Searching a space of settings on some instances, and testing the winner on others."""
