"""Acceleration fits, interference and Petri nets beside lifelines and SciPy, on simulated inputs.

Needs the `benchmarks` extra.
"""

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import polars as pl
from lifelines import WeibullAFTFitter
from scipy import integrate, sparse, special, stats
from scipy.sparse.linalg import expm_multiply

from fleetrel.base.lives import conform_to_schema
from fleetrel.base.yaml_nodes import Node
from fleetrel.physics.acceleration.fit import fit_acceleration
from fleetrel.physics.acceleration.laws import inverse_kt
from fleetrel.system.parts.reader import PartReader

T = TypeVar("T")

ENERGY = 0.6
TESTS, PEER_TESTS, UNITS = 2000, 20, 45


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """Return the result of `work` and the seconds that it took."""
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def print_row(case: str, ours: float, peer: str, theirs: float, check: str) -> None:
    print(
        f"| {case} | {1e3 * ours:,.1f} ms | {peer} | {1e3 * theirs:,.1f} ms | {theirs / ours:.1f} | {check} |"
    )


def acceleration() -> None:
    """Fit many simulated temperature tests, and check the energies and the coverage of their bounds."""
    celsius = np.tile([100.0, 125.0, 150.0], TESTS * UNITS // 3)
    ages = 3000 * np.exp(ENERGY * (inverse_kt(celsius) - inverse_kt(100.0)))
    ages *= np.random.default_rng(0).weibull(2.0, celsius.size)
    frame = pl.DataFrame({"lower": np.minimum(ages, 800.0), "failed": ages < 800, "temperature": celsius})
    lives = conform_to_schema(
        frame.with_columns(
            upper=pl.when("failed").then("lower"), fleet=(pl.int_range(pl.len()) // UNITS + TESTS).cast(str)
        )
    )
    fits, ours = timed(lambda: fit_acceleration(lives, 0.9, 60.0, ["weibull"]))
    table = frame.select("lower", "failed", x=inverse_kt(celsius) - inverse_kt(125.0)).to_pandas()

    def peer(test: int) -> float:
        fitter = WeibullAFTFitter().fit(table[test * UNITS : (test + 1) * UNITS], "lower", "failed")
        return float(fitter.params_["lambda_", "x"])

    energies, theirs = timed(lambda: [peer(test) for test in range(PEER_TESTS)])
    gap = max(abs(fit.activation_energy - energy) for fit, energy in zip(fits, energies, strict=False))
    bounds = [fit.activation_energy_bounds for fit in fits if fit.status == "ok"]
    covered = np.mean([ends.lower < ENERGY < (ends.upper or np.inf) for ends in bounds])
    check = f"energies within {gap:.0e} eV; 90% bounds cover {covered:.1%} of {len(bounds):,} tests"
    print_row(f"A temperature test of {UNITS} units", ours / TESTS, "lifelines", theirs / PEER_TESTS, check)


def interference() -> None:
    """Compute a far tail of two normal laws, whose exact value is Φ(-10)."""
    case = {"load": {"normal": {"mu": 300, "sigma": 40}}, "strength": {"normal": {"mu": 800, "sigma": 30}}}
    load, strength, exact = stats.norm(300, 40), stats.norm(800, 30), special.ndtr(-10)
    found, ours = timed(
        lambda: float(PartReader().read(Node.from_python({"stress": case})).law.unreliability(0.0))
    )
    peer, theirs = timed(
        lambda: integrate.quad(lambda x: load.pdf(x) * strength.cdf(x), 0, 1200, epsabs=0, epsrel=1e-10)[0]
    )
    check = f"relative errors {abs(found / exact - 1):.0e} and {abs(peer / exact - 1):.0e}"
    print_row("Interference with a tail of 8e-24", ours, "SciPy quad", theirs, check)


def petri_net(units: int = 14, failed_at: int = 6, repair: float = 0.05, mission: float = 8760.0) -> None:
    """Solve a net of repairable units that fails when `failed_at` of them are down.

    SciPy is handed the finished generator, while our time includes listing the markings.
    """
    rates, places, transitions = 1e-4 * np.arange(1, units + 1), {"down": 0}, {}
    for k, rate in enumerate(rates.tolist()):
        places |= {f"up{k}": 1, f"off{k}": 0}
        up, off = {f"up{k}": 1}, {f"off{k}": 1, "down": 1}
        transitions[f"fail{k}"] = {"from": up, "to": off, "exponential": {"rate": rate}}
        transitions[f"mend{k}"] = {"from": off, "to": up, "exponential": {"rate": repair}}
    net = Node.from_python(
        {"petri_net": {"places": places, "transitions": transitions, "failed_when": {"down": failed_at}}}
    )
    ages = np.linspace(0, mission, 101)
    found, ours = timed(lambda: PartReader(mission=mission).read(net).law.unreliability(ages))

    states = np.flatnonzero(np.bitwise_count(np.arange(2**units)) <= failed_at)
    working = np.bitwise_count(states) < failed_at
    source, unit = np.nonzero(np.broadcast_to(working[:, None], (states.size, units)))
    target = np.searchsorted(states, states[source] ^ (1 << unit))
    speeds = np.where(target < source, repair, rates[unit])
    flows = sparse.csr_array((speeds, (source, target)), shape=(states.size, states.size))
    generator = (flows - sparse.diags_array(flows.sum(axis=1))).T.tocsr()
    peer, theirs = timed(lambda: expm_multiply(generator, np.eye(1, states.size)[0], 0, mission, ages.size))
    check = f"unreliabilities within {abs(found[-1] / peer[-1, ~working].sum() - 1):.0e}"
    print_row(f"R(t) of a net of {2**units:,} markings", ours, "SciPy expm_multiply", theirs, check)


if __name__ == "__main__":
    print("| Case | fleetrel | Peer | Its time | Ratio | Check |\n|---|---|---|---|---|---|")
    acceleration()
    interference()
    petri_net()
