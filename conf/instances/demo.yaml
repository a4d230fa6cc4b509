source: generated
sets: [demo_ax, demo_bx, demo_cx]
