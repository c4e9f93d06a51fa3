"""Reading fleetrel.yaml."""

import re

import pytest

from fleetrel.base.errors import InputError
from fleetrel.project.folder import ProjectFolder
from fleetrel.project.settings.reading import read_settings


def folder_with(root, text):
    (root / "fleetrel.yaml").write_bytes(text.encode())
    return ProjectFolder.at(root)


def test_every_key_is_read(tmp_path):
    text = """
name: Works
fleets: {coast: [n, s], "007": x}
analysis: {distributions: Weibull, confidence: 0.8, at: [10], use_temperature: 40, use: {load: 2}, charts: 3}
forecast: {horizon: 90 days}
schedules: [{cron: "0 6 * * 1", timezone: Europe/Berlin}, {deployment: redundancy, every: 1.5 hours}]
notify: slack-webhook/team
reports: {keep: 4}
dask: {scheduler: "tcp://127.0.0.1:8786"}
"""
    read = read_settings(folder_with(tmp_path, text))
    options = read.options
    assert (read.name, read.fleets, read.keep) == ("Works", {"n": "coast", "s": "coast", "x": "007"}, 4)
    assert (options.life.distributions, options.life.confidence, options.life.at) == (
        ("weibull",),
        0.8,
        (10,),
    )
    assert (options.use_temperature, options.use_covariates, options.charts) == (40, {"load": 2}, 3)
    assert options.planning.horizon == 90
    assert [(s.deployment, s.cron, s.every, s.timezone) for s in read.schedules] == [
        ("fleet", "0 6 * * 1", None, "Europe/Berlin"),
        ("redundancy", None, 5400, "UTC"),
    ]
    assert (read.notify, read.scheduler) == (("slack-webhook/team",), "tcp://127.0.0.1:8786")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("source: []", "Did you mean 'sources'"),
        ("sources: [a/x.csv, b/x.csv]", "two sources are named 'x'"),
        ("fleets: {a: x, b: x}", "in two fleets"),
        ("analysis: {distributions: [weibul]}", "Did you mean 'weibull'"),
        ("analysis: {confidence: 90}", "at most 0.9999"),
        ("schedules: [{timezone: UTC}]", "either 'cron' or 'every'"),
        ("schedules: [{every: 2 fortnights}]", "not a period"),
        ("schedules: [{every: day, timezone: Europe/Berln}]", "Did you mean 'Europe/Berlin'"),
        ("schedules: [{every: day, timezone: Europe}]", "not a time zone"),
        ("schedules: [{every: day, deployment: analysis}]", "cannot be scheduled"),
        ("notify: someone@example.org", "does not name a Prefect block"),
        ("reports: {keep: 0}", "at least 1"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, words, tmp_path):
    with pytest.raises(InputError, match=re.escape(words)) as caught:
        read_settings(folder_with(tmp_path, f"# a comment\n{text}\n"))
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "fleetrel.yaml"), 2)
