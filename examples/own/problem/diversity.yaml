file: diversity.py
sense: max
