name: integer
sort_genes: true # false keeps genes in the order drawn
