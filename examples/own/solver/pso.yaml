file: pso.py
particles: 50
