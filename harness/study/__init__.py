"""Finished runs: their record, its folder, merging and export."""
