name: twopoint_uniform
