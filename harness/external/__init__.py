"""Results from elsewhere, in a table. They have no solutions, so nothing can recount them."""
