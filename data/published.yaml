# The figures and claims in the text of Choi, Kim and Yoon, Biomimetics 2025, 10(5), 274
# (doi:10.3390/biomimetics10050274), in our words. Section A is its appendix. The abstract and the
# conclusions repeat claims listed here.
#
# kind      names the check in harness/report/paper/replication.py
# of, over  encoding, crossover and repair of the cell, and of those it is set against
# pairs     for diversity: the first of each is said to keep more than the second
# sets, at  the sets and tightnesses meant; all of them where not given
# A claim made without exception counts as made of every row.

- section: '5.2'
  claim: 'Binary, random repair: largest gain of uniform over one-point in a row (%).'
  kind: largest_gain
  published: 3.24
  of: binary uniform random
  over: [binary onepoint random]
- section: '5.2'
  claim: 'Binary, random repair: rows where uniform leads one-point.'
  kind: rows_ahead
  published: 33
  of: binary uniform random
  over: [binary onepoint random]
- section: '5.2'
  claim: 'Binary, conservative repair: rows where uniform leads one-point.'
  kind: rows_ahead
  published: 33
  of: binary uniform conservative
  over: [binary onepoint conservative]
- section: '5.2'
  claim: 'Binary, one-point: rows where random repair leads conservative.'
  kind: rows_ahead
  published: 33
  of: binary onepoint random
  over: [binary onepoint conservative]
- {section: '5.2', claim: The lead of uniform grows with the instance and with k., kind: incomparable, why: It gives no measure.}
- {section: '5.2', claim: 'scp41, binary, one-point, random: generation at which the mean meets the best.', kind: convergence,
  published: 150, of: binary onepoint random, curve: best}
- {section: '5.2', claim: 'scp41, binary, uniform, random: the same; about 300.', kind: convergence, published: 300, of: binary
    uniform random, curve: best}
- section: '5.2'
  claim: 'scp41, binary, random repair: one-point converges before uniform.'
  kind: converges_sooner
  published: 'yes'
  of: binary onepoint random
  over: [binary uniform random]
  curve: best
- {section: '5.2', claim: 'Binary: the worst individual is better under one-point.', kind: incomparable, why: It names no
    generation.}
- {section: '5.2', claim: 'Binary: conservative repair takes a little less time than random.', kind: time_of_repairs}
- section: '5.2'
  claim: 'Binary, uniform: conservative repair converges before random (checked on scp41).'
  kind: converges_sooner
  published: 'yes'
  of: binary uniform conservative
  over: [binary uniform random]
  curve: best
- section: '5.2'
  claim: 'Binary: random repair keeps more diversity than conservative.'
  kind: diversity
  pairs:
    - [binary uniform random, binary uniform conservative]
    - [binary onepoint random, binary onepoint conservative]
  at: [0.8]
- section: '5.2'
  claim: 'Binary: the repair that keeps more diversity ends better.'
  kind: diversity_pays
  pairs:
    - [binary uniform random, binary uniform conservative]
    - [binary onepoint random, binary onepoint conservative]
  at: [0.8]
- section: '5.3'
  claim: 'Integer, conservative repair: largest gain of uniform over one-point in a row (%).'
  kind: largest_gain
  published: 4.47
  of: integer uniform conservative
  over: [integer onepoint conservative]
- section: '5.3'
  claim: 'Integer, random repair, k = 40: rows where one-point leads uniform.'
  kind: rows_ahead
  published: 5
  of: integer onepoint random
  over: [integer uniform random]
  sets: [scp4x, scp5x, scpax, scpcx, scpnrgx]
  at: [0.8]
- section: '5.3'
  claim: 'Integer, random repair, k of 16 or less: rows where uniform leads one-point.'
  kind: rows_ahead
  published: 18
  of: integer uniform random
  over: [integer onepoint random]
  sets: [scp6x, scpbx, scpdx, scpnrex, scpnrfx, scpnrhx]
- section: '5.3'
  claim: 'Integer, one-point: rows where random repair leads conservative.'
  kind: rows_ahead
  published: 33
  of: integer onepoint random
  over: [integer onepoint conservative]
- section: '5.3'
  claim: 'Integer, uniform, k = 40: rows where conservative repair leads random.'
  kind: rows_ahead
  published: 5
  of: integer uniform conservative
  over: [integer uniform random]
  sets: [scp4x, scp5x, scpax, scpcx, scpnrgx]
  at: [0.8]
- section: '5.3'
  claim: 'Integer, conservative repair: rows where uniform leads significantly.'
  kind: significance
  published: 31
  unit: rows
  of: integer uniform conservative
  over: [integer onepoint conservative]
- section: '5.3'
  claim: 'Integer, random repair: rows where uniform leads significantly.'
  kind: significance
  published: 31
  unit: rows
  of: integer uniform random
  over: [integer onepoint random]
- {section: '5.3', claim: 'scp41, integer, one-point, random: generation at which the mean meets the best.', kind: convergence,
  published: 150, of: integer onepoint random, curve: best}
- {section: '5.3', claim: 'scp41, integer, one-point, random: generation at which the worst meets the mean.', kind: convergence,
  published: 164, of: integer onepoint random, curve: worst}
- {section: '5.3', claim: 'scp41, integer, uniform, random: never converges.', kind: convergence, published: 301, of: integer
    uniform random, curve: best}
- section: '5.3'
  claim: 'scp41, integer, uniform: conservative repair converges before random.'
  kind: converges_sooner
  published: 'yes'
  of: integer uniform conservative
  over: [integer uniform random]
  curve: best
- section: '5.4'
  claim: Rows where binary's best GA leads integer's best.
  kind: rows_ahead
  published: 33
  of: binary uniform random
  over: [integer uniform conservative]
- {section: '5.4', claim: Integer runs take under 10 s., kind: incomparable, why: The seconds are those of its Java code.}
- {section: '5.4', claim: Integer runs take less time at a lower tightness., kind: time_integer_falls}
- {section: '5.4', claim: Binary runs take longer on larger sets., kind: time_binary_grows}
- {section: '5.4', claim: 'The same, among the five sets that share a k.', kind: time_binary_grows, sets: [scp4x, scp5x, scpax,
    scpcx, scpnrgx]}
- {section: '5.4', claim: Binary runs hardly depend on the tightness., kind: time_binary_is_level}
- {section: '5.4', claim: Integer runs are faster than binary ones., kind: time_integer_is_faster}
- section: '6'
  claim: 'Binary, uniform: rows where random repair leads conservative.'
  kind: rows_ahead
  published: 33
  of: binary uniform random
  over: [binary uniform conservative]
- section: '6'
  claim: 'Binary, uniform, random at 0.8: mean on scpnrgx (the paper says "f", which has only 500 rows).'
  kind: mean
  published: 819.97
  of: binary uniform random
  sets: [scpnrgx]
  at: [0.8]
- section: '6'
  claim: 'The same cell against one-point: p-value.'
  kind: significance
  published: 3.29e-20
  unit: p
  of: binary uniform random
  over: [binary onepoint random]
  sets: [scpnrgx]
  at: [0.8]
- {section: '6', claim: 'Binary, scpnrfx: uniform does not lead significantly; p-value.', kind: incomparable, published: '0.263',
  why: It names no tightness and no repair.}
- {section: '6', claim: At 0.4 the two repairs are about level under uniform., kind: incomparable, why: It gives no measure.}
- section: '6'
  claim: 'Integer: rows where uniform with conservative repair is the best of four.'
  kind: rows_ahead
  published: 30
  of: integer uniform conservative
  over: [integer uniform random, integer onepoint random, integer onepoint conservative]
- section: '6'
  claim: 'Integer, conservative repair at 0.8: rows where uniform leads one-point.'
  kind: rows_ahead
  published: 11
  of: integer uniform conservative
  over: [integer onepoint conservative]
  at: [0.8]
- section: '6'
  claim: 'Integer, uniform, conservative: mean on scpnrfx at 0.6.'
  kind: mean
  published: 301.95
  of: integer uniform conservative
  sets: [scpnrfx]
  at: [0.6]
- section: '6'
  claim: 'Integer, one-point, conservative: mean on scpnrfx at 0.6.'
  kind: mean
  published: 301.25
  of: integer onepoint conservative
  sets: [scpnrfx]
  at: [0.6]
- section: '6'
  claim: 'Those two against each other: p-value.'
  kind: significance
  published: 0.535
  unit: p
  of: integer uniform conservative
  over: [integer onepoint conservative]
  sets: [scpnrfx]
  at: [0.6]
- section: '6'
  claim: 'Integer, uniform, conservative: mean on scpbx at 0.4.'
  kind: mean
  published: 171.34
  of: integer uniform conservative
  sets: [scpbx]
  at: [0.4]
- section: '6'
  claim: 'Integer, uniform, random: mean on scpbx at 0.4.'
  kind: mean
  published: 171.36
  of: integer uniform random
  sets: [scpbx]
  at: [0.4]
- section: '6'
  claim: 'Integer, uniform, conservative: mean on scpnrex at 0.4.'
  kind: mean
  published: 236.19
  of: integer uniform conservative
  sets: [scpnrex]
  at: [0.4]
- section: '6'
  claim: 'Integer, uniform, random: mean on scpnrex at 0.4.'
  kind: mean
  published: 236.29
  of: integer uniform random
  sets: [scpnrex]
  at: [0.4]
- section: '6'
  claim: 'Binary: uniform keeps more diversity than one-point.'
  kind: diversity
  pairs:
    - [binary uniform random, binary onepoint random]
    - [binary uniform conservative, binary onepoint conservative]
  at: [0.8]
- section: '6'
  claim: 'Binary: the crossover that keeps more diversity ends better.'
  kind: diversity_pays
  pairs:
    - [binary uniform random, binary onepoint random]
    - [binary uniform conservative, binary onepoint conservative]
  at: [0.8]
- section: '6'
  claim: 'Integer: uniform keeps more diversity than one-point.'
  kind: diversity
  pairs:
    - [integer uniform random, integer onepoint random]
    - [integer uniform conservative, integer onepoint conservative]
  at: [0.8]
- section: '6'
  claim: 'Integer: the crossover that keeps more diversity ends better.'
  kind: diversity_pays
  pairs:
    - [integer uniform random, integer onepoint random]
    - [integer uniform conservative, integer onepoint conservative]
  at: [0.8]
- section: '6'
  claim: 'Integer: random repair keeps more diversity than conservative (from 4.3).'
  kind: diversity
  pairs:
    - [integer uniform random, integer uniform conservative]
    - [integer onepoint random, integer onepoint conservative]
  at: [0.8]
- section: '6'
  claim: 'Integer: the repair that keeps more diversity ends better (as 5.2 argues for the problem).'
  kind: diversity_pays
  pairs:
    - [integer uniform random, integer uniform conservative]
    - [integer onepoint random, integer onepoint conservative]
  at: [0.8]
- section: A
  claim: 'OX1 + OX2 + Uniform: mean.'
  kind: mean
  published: 193.85
  of: binary onepoint_twopoint_uniform random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: 'OX1 + OX2 + Uniform: standard deviation.'
  kind: sd
  published: 1.67
  of: binary onepoint_twopoint_uniform random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: 'OX1 + OX2: mean.'
  kind: mean
  published: 190.31
  of: binary onepoint_twopoint random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: 'OX1 + OX2: standard deviation.'
  kind: sd
  published: 2.6
  of: binary onepoint_twopoint random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: 'OX1 + Uniform: mean.'
  kind: mean
  published: 194.04
  of: binary onepoint_uniform random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: 'OX1 + Uniform: standard deviation.'
  kind: sd
  published: 2.09
  of: binary onepoint_uniform random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: 'OX2 + Uniform: mean.'
  kind: mean
  published: 194.7
  of: binary twopoint_uniform random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: 'OX2 + Uniform: standard deviation.'
  kind: sd
  published: 1.87
  of: binary twopoint_uniform random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: 'OX1: mean.'
  kind: mean
  published: 188.98
  of: binary onepoint random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: 'OX1: standard deviation.'
  kind: sd
  published: 2.77
  of: binary onepoint random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: 'OX2: mean.'
  kind: mean
  published: 191.24
  of: binary twopoint random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: 'OX2: standard deviation.'
  kind: sd
  published: 2.25
  of: binary twopoint random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: 'Uniform: mean.'
  kind: mean
  published: 192.97
  of: binary uniform random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: 'Uniform: standard deviation.'
  kind: sd
  published: 2.96
  of: binary uniform random
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: OX2 + Uniform is the best of the seven (1 is yes).
  kind: rows_ahead
  published: 1
  of: binary twopoint_uniform random
  over: [binary onepoint_twopoint_uniform random, binary onepoint_twopoint random, binary onepoint_uniform random, binary
      onepoint random, binary twopoint random, binary uniform random]
  sets: [scp4x]
  at: [0.8]
- section: A
  claim: OX1 is the worst of the seven (1 is yes).
  kind: rows_behind
  published: 1
  of: binary onepoint random
  over: [binary onepoint_twopoint_uniform random, binary onepoint_twopoint random, binary onepoint_uniform random, binary
      twopoint_uniform random, binary twopoint random, binary uniform random]
  sets: [scp4x]
  at: [0.8]
- {section: A, claim: 'OX1 + OX2 + Uniform: seconds per run (standard deviation 19.68).', kind: incomparable, published: 35.2,
  why: Java.}
- {section: A, claim: 'OX1 + OX2: seconds per run (standard deviation 1.44).', kind: incomparable, published: 25.87, why: Java.}
- {section: A, claim: 'OX1 + Uniform: seconds per run (standard deviation 2.31).', kind: incomparable, published: 41.4, why: Java.}
- {section: A, claim: 'OX2 + Uniform: seconds per run (standard deviation 2.25).', kind: incomparable, published: 40.35, why: Java.}
- {section: A, claim: 'OX1: seconds per run (standard deviation 1.37).', kind: incomparable, published: 24.43, why: Java.}
- {section: A, claim: 'OX2: seconds per run (standard deviation 1.57).', kind: incomparable, published: 26.87, why: Java.}
- {section: A, claim: 'Uniform: seconds per run (standard deviation 2.73).', kind: incomparable, published: 40.27, why: Java.}
- section: A
  claim: The order of the seven times.
  kind: time_order
  seconds: {onepoint_twopoint_uniform: 35.2, onepoint_twopoint: 25.87, onepoint_uniform: 41.4, twopoint_uniform: 40.35,
    onepoint: 24.43, twopoint: 26.87, uniform: 40.27}
- section: A
  claim: 'OX1 and OX2 keep less diversity than Uniform.'
  kind: diversity
  pairs:
    - [binary uniform random, binary onepoint random]
    - [binary uniform random, binary twopoint random]
  at: [0.8]
  sets: [scp4x]
