name: tournament
size: 2 # each parent is the fittest of so many
