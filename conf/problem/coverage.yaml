name: coverage
