# OR-Library's p-median instances, for problem=median
source: pmed
sets: null # null is all 40; or a list such as [pmed1, pmed2]
