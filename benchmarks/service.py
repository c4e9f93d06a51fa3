"""Long-run availability beside RePyability's repairable diagrams, and that of a plant of 200 parts.

    python benchmarks/service.py

The plants are made up. Times are CPU seconds. A simulation's time is scaled to the standard error in its
row, as time × (error reached / error wanted)². The peer runs with and without its control variate, and the
better counts. It has no stores, so the last row is fleetrel's alone.
"""

import importlib.util
import math
import random
import time

import surpyval
from measuring import print_table
from repyability import PerfectReliability, RepairableRBD

from fleetrel.base.yaml_nodes import Node
from fleetrel.system.service.figures import standard_error
from fleetrel.system.service.long_run import LongRunSolver
from fleetrel.system.service.plant import plant_of
from fleetrel.system.service.simulation.design import Effort
from fleetrel.system.study import evaluate_system, read_system

REPAIR_SIGMA = 0.6
PEER_WINDOW = 1e6  # hours: about a hundred lives, so that starting from new hardly counts
PEER_FAILURES = 1e6 if importlib.util.find_spec("numba") else 1e5  # simulated in each of its runs


def stages(count, seed=1):
    """Stages in series, by turns 1 of 2 and 2 of 3. Each is k and its parts' (life, shape, repair)."""
    rng = random.Random(seed)
    parts = [(rng.uniform(2000, 20_000), rng.uniform(1, 3), rng.uniform(10, 60)) for _ in range(count)]
    return [(1 + index % 2, [part] * (2 + index % 2)) for index, part in enumerate(parts)]


def document(plant, crews, markov, stores=False):
    components, blocks = {}, []
    for stage, (k, parts) in enumerate(plant):
        members = []
        for index, part in enumerate(dict.fromkeys(parts)):
            life, shape, repair = part
            entry = {"weibull": {"mean": life, "shape": 1 if markov else shape}}
            lognormal = {"lognormal": {"mean": repair, "sigma": REPAIR_SIGMA}}
            entry["repair"] = {"exponential": {"mean": repair}} if markov else lognormal
            if stores:
                entry["spares"] = {"stock": 1, "lead_time": 15 * repair}
            components[f"p{stage}.{index}"] = entry
            members.append({"copies": parts.count(part), "of": f"p{stage}.{index}"})
        blocks.append({"k_of_n": {"k": k, "of": members}})
    return {"mission": 8760, "crews": crews, "components": components, "structure": {"series": blocks}}


def peer_model(plant, crews, markov):
    edges, components, needed, before = [], {}, {}, "source"
    for stage, (k, parts) in enumerate(plant):
        after = "sink" if stage == len(plant) - 1 else f"joint {stage}"
        for index, (life, shape, repair) in enumerate(parts):
            if markov:
                laws = [surpyval.Exponential.from_params([1 / mean]) for mean in (life, repair)]
            else:
                laws = [
                    surpyval.Weibull.from_params([life / math.gamma(1 + 1 / shape), shape]),
                    surpyval.LogNormal.from_params([math.log(repair) - REPAIR_SIGMA**2 / 2, REPAIR_SIGMA]),
                ]
            components[stage, index] = dict(zip(("reliability", "repairability"), laws, strict=True))
            edges += [(before, (stage, index)), ((stage, index), after)]
        if after != "sink":
            components[after] = PerfectReliability
        needed[after], before = k, after
    return RepairableRBD(edges, components, k=needed, repair_crews=crews)


def cpu_time(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def solve(plant, crews, markov, error=0.0):
    system = read_system(Node.from_python(document(plant, crews, markov)))
    effort = Effort(work=4e9, most_work=4e9, relative_error=0.0, absolute_error=error)
    return LongRunSolver(effort).solve(plant_of(system))


def exact_row(name, plant, crews):
    ours, run = cpu_time(lambda: solve(plant, crews, markov=True))
    theirs, availability = cpu_time(lambda: peer_model(plant, crews, markov=True).mean_availability())
    assert math.isclose(run.down[0], 1 - availability, rel_tol=1e-6)
    return name, "exact", f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:.2g}"


def simulated_row(name, plant, crews, error):
    ours, run = cpu_time(lambda: solve(plant, crews, markov=False, error=error))
    our_error, model = standard_error(run.down), peer_model(plant, crews, markov=False)
    failures = sum(PEER_WINDOW / life for _, parts in plant for life, _, _ in parts)
    window = PEER_WINDOW * min(1, PEER_FAILURES / failures / 30)  # shorter, if 30 would be too many
    samples = round(PEER_FAILURES / failures * PEER_WINDOW / window)
    model.availability(window, mc_samples=samples, seed=0, control_variate=False, curve_points=10)  # compiles
    scaled = []
    for controlled in (False, True):
        options = {"mc_samples": samples, "seed": 1, "control_variate": controlled, "curve_points": 10}
        seconds, result = cpu_time(lambda options=options: model.availability(window, **options))
        interval = result.mean_availability_interval(0.95)
        their_error = (interval.upper - interval.lower) / 2 / 1.96
        assert abs(result.mean_availability - run.up[0]) < 5 * math.hypot(our_error, their_error)
        scaled.append(seconds * (their_error / error) ** 2)
    ours, theirs = ours * (our_error / error) ** 2, min(scaled)
    return name, f"{error:g}", f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:.2g}"


def plant_row():
    """All of `fleetrel system`, with the availability from new and the time to the first outage."""
    text = Node.from_python(document(stages(80), crews=2, markov=False, stores=True))
    seconds, result = cpu_time(lambda: evaluate_system(read_system(text)))
    error = result.service.standard_errors.availability
    return "200 parts, 2 crews, 80 stores", f"{error:.2g}", f"{seconds:.3g}", "", ""


def rows():
    unlike = [(5, [(1000.0 + 300 * index, 1, 30.0 + 5 * index) for index in range(7)])]
    solve(stages(1), 1, markov=True)  # both load their libraries before they are timed
    peer_model(stages(1), 1, markov=True).mean_availability()
    yield exact_row("5 of 7 like parts, 1 crew", [(5, [(1000.0, 1, 30.0)] * 7)], 1)
    yield exact_row("5 of 7 unlike parts, 1 crew", unlike, 1)
    yield simulated_row("2 of 3 Weibull parts, 1 crew", [(2, [(5000.0, 2, 200.0)] * 3)], 1, 2e-5)
    yield simulated_row("20 Weibull parts, 1 crew", stages(8), 1, 1e-5)
    yield simulated_row("200 Weibull parts, 2 crews", stages(80), 2, 5e-5)
    yield plant_row()


if __name__ == "__main__":
    print("The peer runs", "compiled." if importlib.util.find_spec("numba") else "in Python, without numba.")
    print_table(["Case", "Standard error", "fleetrel, s", "RePyability, s", "Times faster"], rows())
