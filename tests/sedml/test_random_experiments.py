"""Random small experiments against a plain interpreter."""

import pytest
from helpers import seeds
from random_experiments import check


@pytest.mark.parametrize("seeds", seeds(24, 50), ids=str)
def test_random_experiments(seeds):
    for seed in seeds:
        check(seed)


@pytest.mark.verify
@pytest.mark.parametrize("backend", ["copasi", "bngsim"])
def test_random_experiments_on_other_backends(backend):
    for seed in range(1000, 1050):
        check(seed, backend)
