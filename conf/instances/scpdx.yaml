source: orlib
sets: [scpdx]
