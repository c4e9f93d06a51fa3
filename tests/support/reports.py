"""Real results for the report's tests: simulated records and small models, through the whole analysis."""

import json
from functools import cache

import msgspec
import numpy as np
import polars as pl

from fleetrel.analysis.across_groups import assemble_results
from fleetrel.analysis.options import Options
from fleetrel.analysis.per_group import analyse_groups
from fleetrel.analysis.results import RunInfo, RunResults
from fleetrel.base.lives import conform_to_schema
from fleetrel.base.yaml_nodes import Node
from fleetrel.physics.stress.evaluate import evaluate_stress
from fleetrel.planning.changes.since_last_run import RunState, find_changes
from fleetrel.planning.options import Costs, PlanningOptions
from fleetrel.records.results import FileRead, Reading, RowCounts, RuleTally
from fleetrel.reports.document import compose_report
from fleetrel.reports.findings.ranking import rank_findings
from fleetrel.system.study import study_system

HOSTILE = (
    "<script>document.title='run'</script>",
    '"><img src=x onerror=alert(1)>',
    "#panic() *b* _i_ @x ]",
    "$\\frac{a$ {{ 7*7 }}",
    "=SUM(A1:A9)",
    "../../etc/passwd",
    "Насос № 5",
    "W" * 199 + "!",
)


def simulated(fleet, component, shape, scale, size, seed, watched=3000.0, unit="hours"):
    """Draw `size` Weibull lives, each watched for a random part of `watched`."""
    rng = np.random.default_rng(seed)
    life, end = scale * rng.weibull(shape, size), rng.uniform(0.1, 1, size) * watched
    frame = pl.DataFrame({"lower": np.minimum(life, end), "upper": np.where(life < end, life, np.nan)})
    names = {"fleet": fleet, "component": component, "time_unit": unit}
    return conform_to_schema(
        frame.fill_nan(None).with_columns(**{key: pl.lit(name) for key, name in names.items()})
    )


def analysed(lives, options=None, quarantined=0, source="records"):
    """Run every analysis on the lives, as if they had been read from one file."""
    options, rows = options or Options(), len(lives) + quarantined
    reading = Reading(
        source,
        "lives",
        (FileRead(f"data/{source}.csv", "ab" * 32, 1234, "records", "text", rows, {"time": "hours"}),),
        failure="status is failed",
        time_unit="hours",
        counts=RowCounts(rows, len(lives), quarantined),
        rules=(RuleTally("negative_age", "the age is negative", quarantined),),
    )
    return assemble_results(lives, analyse_groups(lives, options), [reading], options)


def as_run(results, project="Acme", **more):
    """Extend results to those of a project's run; `more` gives its systems, stresses and changes."""
    run = RunInfo(id="run-7", project=project, kind="fleet", started="2026-03-02T06:00:00+00:00")
    return RunResults(**msgspec.structs.asdict(results), run=run, **more)


def station(name="station", parts=("controller", "pump a", "pump b")):
    """Study a small system. R(1,000) = exp(-0.2) × (1 - (1 - exp(-0.1))²) = 81.1%.

    A second controller makes it 95.8%.
    """
    rates = dict(zip(parts, (2e-4, 1e-4, 1e-4), strict=True))
    model = {
        "name": name,
        "time_unit": "hours",
        "mission": 1000,
        "target": 0.95,
        "components": {part: {"exponential": {"rate": rate}, "cost": 100} for part, rate in rates.items()},
        "structure": {"series": [parts[0], {"parallel": list(parts[1:])}]},
    }
    return study_system(Node.from_python(model))


def bolt(name="bolt"):
    """Evaluate a stress case. The margin is 100 / 50 = 2 deviations, so the chance of failure is 2.28%."""
    laws = {"load": {"normal": {"mean": 300, "sd": 30}}, "strength": {"normal": {"mean": 400, "sd": 40}}}
    return evaluate_stress(Node.from_python({"name": name, "stress_unit": "MPa", **laws}))


@cache
def company():
    """Pumps wear out, sooner in the south; boards die young; a burst of boards fails after the last run."""
    before = pl.concat(
        [
            simulated("north", "pump", 3.0, 2600, 300, 1),
            simulated("south", "pump", 3.0, 1700, 300, 2),
            simulated("north", "board", 0.5, 90_000, 500, 3),
            simulated("north", "hose", 1.0, 1e12, 40, 4),
        ]
    )
    lives = pl.concat([before, simulated("north", "board", 1.0, 300, 30, 5)])
    options = Options(planning=PlanningOptions(horizon=500, costs=(Costs(100, 900, component="pump"),)))
    results = analysed(lives, options, quarantined=3)
    states = RunState(before, analyse_groups(before, options)), RunState(lives, results.groups)
    changes = find_changes(*states, 0.9, since="run-6")
    return as_run(results, systems=(station(),), stresses=(bolt(),), changes=changes)


@cache
def hostile():
    """Give the results of a run with a hostile name in every place that takes one."""
    pairs = [*((name, HOSTILE[-1]) for name in HOSTILE), *((HOSTILE[0], name) for name in HOSTILE[1:4])]
    lives = pl.concat(
        simulated(fleet, component, 2.0, 900 + 500 * n, 60, n, unit=HOSTILE[0] if n > 8 else "hours")
        for n, (fleet, component) in enumerate(pairs)
    )
    options = Options(planning=PlanningOptions(costs=(Costs(100, 900),)))
    systems = (station(HOSTILE[1], HOSTILE[2:5]), station(HOSTILE[-1], (HOSTILE[-1], *HOSTILE[:2])))
    results = analysed(lives, options, source=HOSTILE[2])
    return as_run(results, HOSTILE[0], systems=systems, stresses=(bolt(HOSTILE[3]),))


@cache
def report_of(build):
    """Compose, once only, the report on the results that `build` returns."""
    return compose_report(build())


def finding_on(topic, results):
    """Return the one finding that has this topic."""
    [finding] = [each for each in rank_findings(results) if each.topic == topic]
    return finding


def all_text(content):
    """Join every string in some content, those of its drawings included."""
    return "\n".join(_strings(json.loads(msgspec.json.encode(content))))


def _strings(data):
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict | list):
        for item in data.values() if isinstance(data, dict) else data:
            yield from _strings(item)
