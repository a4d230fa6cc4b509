file: gsemo.py
