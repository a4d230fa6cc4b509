# Compares the plug-ins of operators.py with built-in operators and solvers, on generated instances.
defaults:
  - override /instances: demo

runs: 5
population: 100
generations: 50
matrix:
  - encoding: integer
    crossover: [uniform, biased]
    repair: [conservative, neighbour]
  - solver: [greedy, sampling]
