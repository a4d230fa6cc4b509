file: operators.py
function: biased
bias: 0.7
