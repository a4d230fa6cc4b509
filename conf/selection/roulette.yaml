name: roulette
