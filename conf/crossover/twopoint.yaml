name: twopoint
