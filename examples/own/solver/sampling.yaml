file: operators.py
function: sampling
tries: 200
