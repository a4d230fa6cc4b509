name: onepoint
