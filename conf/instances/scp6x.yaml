source: orlib
sets: [scp6x]
