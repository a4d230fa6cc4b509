# Four of TSPLIB's point sets, for problem=median. Each runs at every k that has a published value, unless you give k.
source: tsplib
sets: null # null is all four; or a list such as [rl1304, pcb3038]
rounding: floor # the published values hold for no other
