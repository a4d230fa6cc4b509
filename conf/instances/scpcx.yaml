source: orlib
sets: [scpcx]
