import numpy as np
import pytest

from fleetrel.system.redundancy.allocation.designs import WorkAllowance
from fleetrel.system.redundancy.allocation.dominance import non_dominated


@pytest.mark.parametrize("spread", [5, 10**9])
@pytest.mark.parametrize("resources", [1, 2, 4])
def test_the_non_dominated_designs_are_those_that_comparing_all_pairs_leaves(resources, spread):
    random = np.random.default_rng(resources)
    use = random.integers(spread, size=(1200, resources))
    score = use.sum(axis=1) / spread + random.random(1200) / 3
    dominated = ((use[:, None] <= use).all(axis=2) & (score[:, None] > score)).any(axis=0)
    assert sorted(non_dominated(use, score, WorkAllowance())) == np.flatnonzero(~dominated).tolist()
