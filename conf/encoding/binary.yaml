name: binary
sort_genes: true # means nothing for bits; here so that one override serves both encodings
