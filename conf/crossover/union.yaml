name: union
