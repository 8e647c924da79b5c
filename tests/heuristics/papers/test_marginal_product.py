import numpy as np
import pytest

from cpsched_heuristics.papers.marginal_product import learn_groups


@pytest.mark.parametrize("alleles", [2, 3])
def test_finds_planted_linkage(alleles):
    random = np.random.default_rng(1)
    genes = random.integers(alleles, size=(9, 1000))
    genes[3] = genes[0]
    genes[7] = (genes[0] + 1) % alleles
    genes[5] = np.where(random.random(1000) < 0.8, genes[2], genes[5])  # linked, with noise
    assert sorted(learn_groups(genes, alleles)) == [[0, 3, 7], [1], [2, 5], [4], [6], [8]]


def test_a_merge_must_pay_for_the_larger_model():
    # Equal, evenly spread genes of three alleles: merging saves N log₂ 3 bits, and costs (8 − 2 − 2) log₂ N.
    def twins(size):
        return np.tile(np.arange(size) % 3, (2, 1))

    assert learn_groups(twins(6), 3) == [[0], [1]]  # 9.5 against 10.3
    assert learn_groups(twins(9), 3) == [[0, 1]]  # 14.3 against 12.7


def test_genes_that_have_converged_stay_apart():
    assert learn_groups(np.zeros((3, 100), np.int64), 2) == [[0], [1], [2]]
