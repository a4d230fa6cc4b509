# Compares GSEMO, PSO and a GA with the one-fifth rule against the paper's best GA, all at its 60,400 evaluations.
evaluations: 60400
matrix:
  - solver: [ga, gsemo, pso]
  - controller: one_fifth
    mutation: 0.5
