source: orlib
sets: [scp4x, scp5x, scp6x, scpax, scpbx, scpcx, scpdx, scpnrex, scpnrfx, scpnrgx, scpnrhx]
