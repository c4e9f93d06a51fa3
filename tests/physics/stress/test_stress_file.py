import pytest
from support.uncertainty import LOAD, STRENGTH, stress

from fleetrel.base.errors import InputError


@pytest.mark.parametrize(
    ("load", "more", "message"),
    [
        ("{normall: {mu: 1, sigma: 1}}", "", "line 1.*Did you mean 'normal'"),
        ("{histogram: {edges: [1, 2, 3], counts: [1]}}", "", "1 counts where 2 are needed"),
        ("{histogram: {edges: [3, 2], counts: [1]}}", "", "must rise"),
        ("{histogram: [[0, 10, 1], [5, 20, 1]]}", "", "must rise"),
        ("{histogram: {centres: [1, 2], counts: [1, 1]}}", "", "edges.*spectrum"),
        ("{histogram: [[5, 1], [15, 1]]}", "", "two edges and its count"),
        ("{samples: loads.csv}", "", "the values themselves"),
        ("{exponential: {rate: [0, 1]}}", "", "lets the load be infinite"),
        ("{samples: []}", "", "must hold 1 to"),
        (LOAD, "loads: 2.5", "line 3.*whole number"),
        (LOAD, "loads: 2\nload_rate: 1", "cannot both"),
        (LOAD, "load_rate: 1", "needs a mission"),
        (LOAD, "mission: 5", "needs a load_rate"),
        (LOAD, "degradation: {threshold: 1, loss: 1}", "needs repeated loads"),
        (LOAD, "components: {}", "fleetrel system"),
        (LOAD, "target: 99.9", "below 1"),
        ("{loglogistic: {shape: 3, scale: 9}}", "fatigue: {exponent: 5}", "tail is too long"),
    ],
)
def test_a_mistake_is_named(load, more, message):
    with pytest.raises(InputError, match=message):
        stress(load, STRENGTH, more)
