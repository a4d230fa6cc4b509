source: orlib
sets: [scp4x]
