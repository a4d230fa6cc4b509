name: elitist # the fittest of parents and children survive
