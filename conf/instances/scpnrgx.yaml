source: orlib
sets: [scpnrgx]
