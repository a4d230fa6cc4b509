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
