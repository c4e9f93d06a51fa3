"""Block diagrams and redundancy plans beside RePyability, and fault trees against their limits.

    python benchmarks/systems.py [FOLDER]

The parts' laws and the allocation problem are simulated. A FOLDER may hold fyffe.yaml, the published
allocation problem, to use in its place, and Open-PSA fault trees at any depth.
"""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import surpyval
from measuring import fastest, print_table
from repyability import ComponentOption, Network, NonRepairableRBD, PerfectReliability
from ruamel.yaml import YAML

from fleetrel.base.yaml_nodes import Node
from fleetrel.system.evaluation.importance import ImportanceAnalysis
from fleetrel.system.solver.bdd import BDD
from fleetrel.system.solver.frontier import network_bdd
from fleetrel.system.study import read_system, recommend

MISSION = 1000.0
TIMES = np.linspace(10.0, 2 * MISSION, 200)


def random_weibulls(count, scale):
    """Seeded (shape, scale) pairs for the parts p0, p1 and so on."""
    random = np.random.default_rng(count)
    return {f"p{i}": (random.uniform(1, 2), scale * random.uniform(1, 2)) for i in range(count)}


def grid_links(side):
    across = [(n, n + 1) for n in range(side**2) if (n + 1) % side]
    return sorted(across + [(n, n + side) for n in range(side**2 - side)])


def bridge_links(count):
    """The pairs of junctions of `count` five-link bridges in series."""
    return [(3 * n + a, 3 * n + b) for n in range(count) for a, b in ((0, 1), (0, 2), (1, 2), (1, 3), (2, 3))]


def solve_with_fleetrel(parts, structure):
    """The reliability curve and the Birnbaum importances, with the solver's caches emptied first."""
    network_bdd.cache_clear()
    BDD.vote.cache_clear()
    components = {
        name: {"weibull": {"shape": shape, "scale": scale}} for name, (shape, scale) in parts.items()
    }
    system = read_system(
        Node.from_python({"mission": MISSION, "components": components, "structure": structure})
    )
    birnbaum = [part.birnbaum for part in ImportanceAnalysis(system).components({})]
    return system.law.reliability(TIMES), birnbaum


def solve_with_repyability(parts, build):
    """The same figures from the peer, which also computes the two measures that fleetrel always gives."""
    model = build(
        {name: surpyval.Weibull.from_params([scale, shape]) for name, (shape, scale) in parts.items()}
    )
    birnbaum = model.birnbaum_importance(MISSION)
    model.criticality_importance(MISSION)
    model.risk_achievement_worth(MISSION)
    return model.sf(TIMES), [float(np.ravel(birnbaum[name])[0]) for name in parts]


def network_case(ends):
    """A case is the parts' laws, fleetrel's structure, and a function that builds the peer's model."""
    parts, sink = random_weibulls(len(ends), 4000), max(map(max, ends))
    links = [[a, b, name] for (a, b), name in zip(ends, parts, strict=True)]

    def build(models):
        return Network({name: (a, b, models[name]) for a, b, name in links}, 0, sink)

    return parts, {"network": {"source": 0, "sink": sink, "links": links}}, build


def series_edges(names):
    return list(zip(["in", *names], [*names, "out"], strict=True))


def series_case(count):
    parts = random_weibulls(count, 200_000)
    return parts, {"series": list(parts)}, partial(NonRepairableRBD, series_edges(parts))


def vote_case(needs, count):
    parts = random_weibulls(count, 1200)
    edges = [("vote", "out"), *(edge for name in parts for edge in (("in", name), (name, "vote")))]

    def build(models):
        return NonRepairableRBD(edges, models | {"vote": PerfectReliability}, k={"vote": needs})

    return parts, {"k_of_n": {"k": needs, "of": list(parts)}}, build


def simulated_allocation():
    """A problem the size of Fyffe's: 14 stages, 3 or 4 options each, at most 8 copies, two budgets."""
    random = np.random.default_rng(1)

    def option():
        cost, weight = random.integers((1, 3), (6, 10)).tolist()
        return {"reliability": round(random.uniform(0.8, 0.98), 2), "cost": cost, "weight": weight}

    stages = {
        f"s{i}": {"max_copies": 8, "options": {k: option() for k in "abcd"[: 3 + i % 2]}} for i in range(14)
    }
    return {
        "components": stages,
        "structure": {"series": list(stages)},
        "budget": {"cost": 130, "weight": 191},
    }


def plan_with_fleetrel(problem):
    plan = recommend(read_system(Node.from_python(problem))).plan
    assert plan.optimal
    return [[plan.reliability]]


def plan_with_repyability(problem):
    options = {
        name: [
            ComponentOption(key, kind["reliability"], cost={use: kind[use] for use in problem["budget"]})
            for key, kind in stage["options"].items()
        ]
        for name, stage in problem["components"].items()
    }
    placeholders = dict.fromkeys(options, surpyval.Exponential.from_params([1.0]))
    model = NonRepairableRBD(series_edges(options), placeholders)
    return [[model.allocate_redundancy(options, budget=problem["budget"], max_units=8, t=1.0).reliability]]


def compare_speed(name, goal, own, peer):
    """Time both solvers, check that their figures agree, and return a row of the table."""
    answers = []
    own_time, peer_time = fastest(own, 5), fastest(lambda: answers.append(peer()), 2)
    for figures, peers in zip(own(), answers[0], strict=True):
        np.testing.assert_allclose(figures, peers, rtol=1e-7, atol=1e-12)
    return name, f"{own_time:.3f}", f"{peer_time:.3f}", f"{peer_time / own_time:.1f}", goal


# A child's peak memory is never counted as less than its parent's, so a bare interpreter starts the command.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure_command(tree):
    """Seconds and peak megabytes of `fleetrel system`, start-up, importances and cut sets included."""
    start = time.perf_counter()
    command = [Path(sys.executable).with_name("fleetrel"), "system", tree, "--json"]
    peak = subprocess.check_output([sys.executable, "-S", "-c", LAUNCHER, *command])
    return time.perf_counter() - start, int(peak) / 1024, tree.stem


def main(folder):
    trees = sorted(map(measure_command, folder.rglob("*.xml")), reverse=True) if folder else []
    cases = {
        ("8 by 8 grid", 1): network_case(grid_links(8)),
        ("1,000 in series", 3): series_case(1000),
        ("50 of 100", 3): vote_case(50, 100),
        ("20 bridges", 3): network_case(bridge_links(20)),
    }
    rows = [
        compare_speed(
            *label,
            partial(solve_with_fleetrel, parts, structure),
            partial(solve_with_repyability, parts, build),
        )
        for label, (parts, structure, build) in cases.items()
    ]
    published = folder is not None and (folder / "fyffe.yaml").exists()
    problem = YAML(typ="safe").load(folder / "fyffe.yaml") if published else simulated_allocation()
    name = "Fyffe allocation" if published else "Simulated allocation"
    own, peer = partial(plan_with_fleetrel, problem), partial(plan_with_repyability, problem)
    rows.append(compare_speed(name, 10, own, peer))
    print_table(("Case", "fleetrel (s)", "RePyability (s)", "Times faster", "Goal"), rows)
    if trees:
        print(f"\nThe slowest of {len(trees)} fault trees; the limits are 10 s and 2,000 MB.\n")
        print_table(("Tree", "Seconds", "Peak MB"), [(n, f"{s:.1f}", f"{mb:.0f}") for s, mb, n in trees[:5]])


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
