"""Grouping runs, testing differences and ranking configurations."""
