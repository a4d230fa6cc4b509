file: pso.py
particles: 50  # the size of the swarm
