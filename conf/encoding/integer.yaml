name: integer
sort_genes: true # false keeps genes in the order drawn
storage: positions # means nothing for integers; here so that one override serves both encodings
