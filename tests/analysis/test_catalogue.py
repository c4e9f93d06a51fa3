import msgspec
import polars as pl
from support.reports import analysed, simulated

from fleetrel.analysis import across_groups, per_group
from fleetrel.analysis.catalogue import ANALYSES, Analysis, AnalysisInputs
from fleetrel.analysis.options import Options
from fleetrel.analysis.results import Group, Results
from fleetrel.base.history import History
from fleetrel.life.results import LifeResult
from fleetrel.reports.topics import TOPICS

LIVES = pl.concat(simulated(fleet, "pump", 2.0, 2000, 60, seed) for seed, fleet in enumerate("ab"))


def test_every_listed_analysis_has_a_topic_with_findings():
    reported = {topic.name for topic in TOPICS if topic.findings}
    assert {analysis.name for analysis in ANALYSES} - reported == set()


def test_every_field_of_the_results_is_filled_by_exactly_one_listed_analysis():
    results = analysed(LIVES)
    inputs = AnalysisInputs(LIVES, results.groups, results.sources, Options(), History())
    group_fields, result_fields = [], []
    for analysis in ANALYSES:
        if analysis.per_group:
            group_fields += analysis.per_group(LIVES, results.groups, Options())[0].keys() - {"warnings"}
        if analysis.across_groups:
            result_fields += analysis.across_groups(inputs).keys() - {"sources", "groups"}  # which it revises
    group_fields += ["pooled"]  # which is given across the groups
    result_fields += ["schema", "version", "confidence", "records", "sources", "warnings", "groups"]
    assert sorted([*group_fields, *LifeResult.__struct_fields__]) == sorted(Group.__struct_fields__)
    assert sorted(result_fields) == sorted(Results.__struct_fields__)


def test_the_analyses_fill_each_field_with_its_declared_type():
    results = analysed(LIVES)
    assert msgspec.json.decode(msgspec.json.encode(results), type=Results) == results


def test_listing_an_analysis_is_enough_to_run_it(monkeypatch):
    added = Analysis(
        "new",
        per_group=lambda lives, fitted, options: [{"warnings": (f"On {each.fleet}.",)} for each in fitted],
        across_groups=lambda inputs: {"warnings": (f"On {inputs.readings[0].name}.",)},
    )
    before = analysed(LIVES)
    for module in (per_group, across_groups):
        monkeypatch.setattr(module, "ANALYSES", (*ANALYSES, added))
    after = analysed(LIVES)
    assert after.groups[1].warnings == (*before.groups[1].warnings, "On b.")
    assert after.warnings == ("On records.",)
