file: operators.py
function: biased
bias: 0.7  # the probability that a gene comes from the first parent
