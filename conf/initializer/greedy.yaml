name: greedy
random_share: 0.25 # of the k columns; the rest are chosen greedily
