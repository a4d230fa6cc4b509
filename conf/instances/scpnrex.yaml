source: orlib
sets: [scpnrex]
