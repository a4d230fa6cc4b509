file: greedy_repair.py
