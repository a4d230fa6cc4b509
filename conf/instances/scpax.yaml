source: orlib
sets: [scpax]
