source: orlib
sets: [scpnrfx]
