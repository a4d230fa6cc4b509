"""The check that an in-place operator has written only column indices."""

import pytest

from solvers.errors import InvalidAnswer
from solvers.ga import GeneticAlgorithm
from tests.solvers.ga.test_operators import INSTANCE, operator


@pytest.mark.slow
def test_a_gene_out_of_range_is_refused_at_each_locus_of_the_child_and_ignored_beyond_it():
    source = """
        @in_place
        def mine(first, second, child, rng, size, locus, gene):
            for i in range(len(child)):
                child[i] = i
            child[locus] = gene
            return size
    """
    k = 20
    for size in (0, 1, 16, 17, 32, 33, 2 * k):
        for locus in range(2 * k):
            for gene in (-1, INSTANCE.n_columns):
                crossover = operator(source, size=size, locus=locus, gene=gene)
                solver = GeneticAlgorithm(crossover=crossover, population=4, generations=1)
                if locus < size:
                    with pytest.raises(InvalidAnswer, match="no column index"):
                        solver.solve(INSTANCE, k)
                else:
                    assert max(solver.solve(INSTANCE, k).columns) < INSTANCE.n_columns
