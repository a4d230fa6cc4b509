file: fast.py
function: own_uniform
