source: orlib
sets: [scp5x]
