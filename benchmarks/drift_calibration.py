"""A simulated year of runs: how often a rise in failures raises an alarm, and a steady rate does.

Each group has 100 positions with Weibull lives, about 60 failures a year, and three years of records before
the first run. A project has ten groups, of which at most one changes.
"""

import numpy as np
import polars as pl
from measuring import print_table

from fleetrel.base.lives import conform_to_schema
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.options import LifeOptions
from fleetrel.planning.changes.failure_checks import compare_with_last_fit, judge_tests
from fleetrel.planning.changes.group_pairs import locate_groups, pair_groups
from fleetrel.planning.changes.since_last_run import groups_in_alarm

SHAPE, SCALE, POSITIONS = 1.5, 675.0, 100
HISTORY, YEAR, PROJECT = 1095, 364, 10  # days, days, groups
SCHEDULES = {"daily": 1, "weekly": 7, "monthly": 28}
# For each kind of group: how many there are, and the factor on the hazard by the share of the year gone.
KINDS = {
    "steady": (200, lambda share: np.ones_like(share)),
    "doubles over the year": (50, lambda share: 1 + np.clip(share, 0, 1)),
    "is half as high again all year": (50, lambda share: 1 + 0.5 * (share > 0)),
}
HIGHEST = 2.0  # of those factors


def simulate(kind, random):
    """Every life of one kind of group, as `born` and `died`. Failures are thinned from the highest rate."""
    count, factor = KINDS[kind]
    names = np.repeat([f"{kind} {k:03}" for k in range(count)], POSITIONS)
    born, clock, lives = np.zeros(len(names)), np.zeros(len(names)), []
    while (clock < HISTORY + YEAR).any():
        hazard = ((clock - born) / SCALE) ** SHAPE + random.standard_exponential(len(names)) / HIGHEST
        clock = born + SCALE * hazard ** (1 / SHAPE)
        fails = random.uniform(0, HIGHEST, len(names)) < factor((clock - HISTORY) / YEAR)
        lives.append(pl.DataFrame({"fleet": names, "born": born, "died": clock}).filter(fails))
        born = np.where(fails, clock, born)
    return pl.concat([*lives, pl.DataFrame({"fleet": names, "born": born, "died": np.inf})])


def run_on(lives, day):
    """The table of lives as it stood on a day, and its fitted groups."""
    died, born = pl.col("died"), pl.col("born")
    table = lives.filter(born < day).with_columns(
        lower=died.clip(upper_bound=day) - born, upper=pl.when(died <= day).then(died - born)
    )
    table = conform_to_schema(table)
    return table, locate_groups(table, analyse_lives(table, LifeOptions(("weibull",))))


def alarms_in_a_year(lives, step):
    """For each project, the day of each alarm, and whether the cumulative sum raised it.

    A project with a changing group counts only the alarms for that group.
    """
    names = lives["fleet"].unique().sort().to_list()
    steady = [name for name in names if name.startswith("steady")]
    projects = {name: [name, *steady[: PROJECT - 1]] for name in names if name not in steady}
    projects |= {steady[k]: steady[k : k + PROJECT] for k in range(0, len(steady), PROJECT)}
    drifts, alarms = {name: [] for name in projects}, {name: [] for name in projects}
    before, earlier = run_on(lives, HISTORY)
    for day in range(step, YEAR + 1, step):
        now, present = run_on(lives, HISTORY + day)
        # All projects are fitted at once for speed, and then judged apart.
        own = [d for name, found in drifts.items() for d in found if d.fleet == name or name in steady]
        tests = compare_with_last_fit(before, now, pair_groups(earlier, present)[0], 0.9, own)
        by_name = {test.key[0]: test for test in tests}
        for name, members in projects.items():
            checks, drifts[name] = judge_tests([by_name[each] for each in members], drifts[name], PROJECT)
            raised = groups_in_alarm(checks, drifts[name])
            slow = {drift.fleet for drift in drifts[name] if drift.status == "new"}
            alarms[name] += [(day, fleet in slow) for fleet, _ in raised if fleet == name or name in steady]
        before, earlier = now, present
    return alarms


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    all_lives = pl.concat(simulate(kind, generator) for kind in KINDS)
    rows = []
    for schedule, days_between in SCHEDULES.items():
        found = alarms_in_a_year(all_lives, days_between)
        for kind in KINDS:
            days = [each for name, each in found.items() if name.startswith(kind)]
            firsts = [each[0][0] for each in days if each]
            first = f"{np.median(firsts):.0f}" if firsts and kind != "steady" else ""
            mean = np.mean([len(each) for each in days])
            slow = np.mean([sum(is_slow for _, is_slow in each) for each in days])
            rows.append(
                (kind, schedule, f"{len(firsts)} of {len(days)}", first, f"{mean:.2f}", f"{slow:.2f}")
            )
    header = (
        "The rate",
        "Runs",
        "Projects with an alarm",
        "Median day of the first",
        "Alarms a project",
        "Of them by CUSUM",
    )
    print_table(header, sorted(rows, key=lambda row: list(KINDS).index(row[0])))
