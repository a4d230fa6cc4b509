# Random stand-ins with the shapes of the paper's sets.
source: generated
sets: [gen4x, gen5x, gen6x, genax, genbx, gencx, gendx, gennrex, gennrfx, gennrgx, gennrhx]
