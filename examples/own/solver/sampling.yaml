file: operators.py
function: sampling
tries: 200  # the number of random solutions to evaluate
