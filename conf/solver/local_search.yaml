name: local_search
steps: null # stop after this many swaps; without a time_limit, runs then repeat exactly
