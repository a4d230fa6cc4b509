source: orlib
sets: [scpbx]
