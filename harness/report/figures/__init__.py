"""Figures: `choose.py` says what each shows, and `draw.py` draws it in a worker."""
