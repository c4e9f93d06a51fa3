import math
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from support.systems import TruthTable, evaluated, grid_links, random_block, random_network

from fleetrel.base.errors import InputError
from fleetrel.system.solver import cut_sets, frontier, shared_events


def constant(structure, chances, **more):
    components = {name: {"reliability": chance} for name, chance in chances.items()}
    return evaluated({"components": components, "structure": structure, **more})


def check_against_truth_table(structure, random):
    table = TruthTable(structure)
    chances = {name: random.uniform(0.02, 0.98) for name in table.names}
    result, whole = constant(structure, chances), table.reliability(chances)
    assert (result.reliability, result.unreliability) == pytest.approx((whole, 1 - whole), abs=1e-13)
    for part in result.components:
        sound, broken = (table.reliability(chances | {part.name: end}) for end in (1.0, 0.0))
        assert part.birnbaum == pytest.approx(sound - broken, abs=1e-13)
        assert part.criticality == pytest.approx((sound - whole) / (1 - whole), abs=1e-7)
        assert part.risk_achievement == pytest.approx((1 - broken) / (1 - whole), rel=1e-7)
    cuts = sorted(table.cut_sets(), key=lambda cut: (len(cut) > 1, -math.prod(1 - chances[n] for n in cut)))
    singles = sum(len(cut) == 1 for cut in cuts)
    assert [frozenset(cut.parts) for cut in result.cut_sets] == cuts[: singles + 20]
    assert [frozenset([name]) for name in result.single_points] == cuts[:singles]


def test_nested_blocks_with_shared_parts_agree_with_their_truth_tables():
    for seed in range(150):
        random = Random(seed)
        names = [f"p{i}" for i in range(random.randint(3, 11))]
        check_against_truth_table(random_block(random, names, random.choice([2, 2, 3])), random)


def test_one_way_and_two_way_networks_agree_with_their_truth_tables():
    for seed in range(150):
        random = Random(seed)
        check_against_truth_table(
            random_network(random, [f"p{i}" for i in range(random.randint(4, 12))]), random
        )


def test_a_vote_keeps_the_digits_of_a_tiny_unreliability_and_of_a_tiny_reliability():
    structure = {"k_of_n": {"k": 50, "of": {"copies": 100, "of": "a"}}}

    def at_least(count, chance):
        return float(
            sum(math.comb(100, k) * chance**k * (1 - chance) ** (100 - k) for k in range(count, 101))
        )

    assert constant(structure, {"a": 0.9}).unreliability == pytest.approx(
        at_least(51, Fraction(1, 10)), rel=1e-12, abs=0
    )
    assert constant(structure, {"a": 0.1}).reliability == pytest.approx(
        at_least(50, Fraction(1, 10)), rel=1e-12, abs=0
    )


def test_a_grid_of_even_links_joins_its_sides_half_the_time_because_it_is_its_own_dual():
    rows = 6

    def junction(row, column):
        return "left" if column == 0 else "right" if column == rows else f"{row},{column}"

    ends = [(junction(r, c), junction(r, c + 1)) for r in range(rows) for c in range(rows)]
    ends += [(junction(r, c), junction(r + 1, c)) for r in range(rows - 1) for c in range(1, rows)]
    Random(0).shuffle(ends)
    links = [[*pair, f"p{i}"] for i, pair in enumerate(ends)]
    network = {"network": {"source": "left", "sink": "right", "links": links}}
    assert constant(network, {link[2]: 0.5 for link in links}).reliability == pytest.approx(0.5, rel=1e-13)


def test_bridges_in_a_row_multiply():
    ends = [(3 * n + a, 3 * n + b) for n in range(300) for a, b in ((0, 1), (0, 2), (1, 2), (1, 3), (2, 3))]
    links = [[*pair, f"p{i}"] for i, pair in enumerate(ends)]
    result = constant(
        {"network": {"source": 0, "sink": 900, "links": links}}, {link[2]: 0.9 for link in links}
    )
    assert result.reliability == pytest.approx(
        (2 * 0.9**2 + 2 * 0.9**3 - 5 * 0.9**4 + 2 * 0.9**5) ** 300, rel=1e-11
    )


def test_a_system_that_cannot_fail_or_cannot_work_has_no_nan():
    safe, doomed = (constant({"series": ["a", "b"]}, {"a": end, "b": 1}) for end in (1, 0))
    assert (safe.unreliability, safe.components[0].criticality, safe.mttf) == (0, None, None)
    assert (doomed.reliability, doomed.components[0].criticality) == (0, 1)


def test_a_network_past_the_work_limit_is_refused_with_a_remedy(monkeypatch):
    monkeypatch.setattr(frontier, "MAX_STATES", 1000)
    links = grid_links(7)
    with pytest.raises(InputError, match=r"too densely meshed.*split the network"):
        constant({"network": {"source": 0, "sink": 48, "links": links}}, {link[2]: 0.9 for link in links})


def test_shared_logic_past_the_work_limit_is_refused_with_a_remedy(monkeypatch):
    monkeypatch.setattr(shared_events, "ROUNDS", (shared_events.Round(2000), shared_events.Round(5000, 1)))
    random, names = Random(0), [f"p{i}" for i in range(60)]
    structure = {"series": [{"parallel": random.sample(names, 4)} for _ in range(80)]}
    with pytest.raises(InputError, match=r"too entangled.*Leave out"):
        constant(structure, dict.fromkeys(names, 0.9))


def test_a_search_for_cut_sets_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(cut_sets, "_MAX_STEPS", 10)
    result = constant({"k_of_n": {"k": 5, "of": {"copies": 10, "of": "a"}}}, {"a": 0.9})
    assert "likelier ones may be missing" in result.warnings[0]
    assert result.unreliability == pytest.approx(
        np.sum([math.comb(10, k) * 0.1**k * 0.9 ** (10 - k) for k in range(6, 11)])
    )
