"""Clocks, trajectories and settings, which every solver needs."""
