"""The tables, figures and claims that are special to the paper of Choi, Kim and Yoon (2025).

Read `view.py` first. Its `PaperView` finds the paper's GAs among a study's configurations, and everything else reads
the runs through it. `scope.py` says where the paper's layouts apply. `tables.py` lists the paper's tables, and
`figures.py` makes its figures. `times.py` compares the CPU times of the encodings. `replication.py` and
`time_claims.py` check the claims in data/published.yaml against the study, and `replication_table.py` prints the
verdicts.

Each table and figure is made from whatever part of the paper's experiments a study holds, or else is left out.
"""
