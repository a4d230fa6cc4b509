name: onepoint_twopoint
