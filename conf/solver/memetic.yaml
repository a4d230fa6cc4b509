# @package _global_
# The GA with local search on each child. docs/reference/operators.md says how these settings were chosen.
defaults:
  - override /initializer: greedy
  - override /crossover: uniform
  - override /repair: greedy
  - override /improver: swap
  - override /replacement: distinct

solver:
  name: memetic
population: 15
mutation: 1.0
stagnation: 20
generations: null
time_limit: 2
