source: orlib
sets: [scpnrhx]
