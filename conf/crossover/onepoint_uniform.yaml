name: onepoint_uniform
