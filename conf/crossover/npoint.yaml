name: npoint
points: 3 # different cuts, or all if there are fewer
