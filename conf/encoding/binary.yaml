name: binary
sort_genes: true # means nothing for bits; here so that one override serves both encodings
storage: positions # of the ones; or bits, a real string of n
