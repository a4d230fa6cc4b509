matrix: null
