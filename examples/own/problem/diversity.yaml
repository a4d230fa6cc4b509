file: diversity.py
sense: max
cache: false  # true suits an objective that is far more costly than this one, such as a cross-validation
