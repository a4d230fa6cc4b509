file: operators.py
function: neighbour
