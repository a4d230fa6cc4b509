name: random # the paper's: the population is shuffled into pairs
