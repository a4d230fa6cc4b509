name: one_plus_one
