import re

import pytest
from support.command import answer, fleetrel

from fleetrel.base.errors import InputError
from fleetrel.project.demo.starters import write_demo
from fleetrel.project.folder import ProjectFolder
from fleetrel.project.settings.reading import read_settings


def test_init_writes_a_project_whose_examples_are_all_valid(tmp_path):
    folder = ProjectFolder.at(answer("init", tmp_path / "new")["project"])
    assert folder.data.is_dir()
    assert read_settings(folder).sources == ()
    examples = folder.settings.read_text().split("\n\n", 1)[1]
    folder.settings.write_text(re.sub(r"^# ", "", examples, flags=re.MULTILINE))
    settings = read_settings(folder)
    assert (settings.sources[0].name, settings.options.planning.horizon) == ("pumps", 90)
    log = settings.sources[1]
    assert (log.shape, log.sheets, log.downtime_unit) == ("outages", ("2024", "2025"), "minutes")


def test_init_leaves_an_existing_project_alone(tmp_path):
    (tmp_path / "fleetrel.yaml").write_text("name: mine")
    assert "here already" in fleetrel("init", tmp_path, code=2).stderr
    assert (tmp_path / "fleetrel.yaml").read_text() == "name: mine"


@pytest.mark.parametrize("own", ["fleetrel.yaml", "data/pumps.csv"])
def test_the_demo_never_joins_a_real_project(tmp_path, own):
    (tmp_path / "data").mkdir()
    (tmp_path / own).write_text("name: mine")
    with pytest.raises(InputError, match="must not join"):
        write_demo(ProjectFolder.at(tmp_path))
    assert not list(tmp_path.rglob("simulated*"))


def test_writing_the_demo_again_keeps_the_users_changes(tmp_path):
    write_demo(folder := ProjectFolder.at(tmp_path))
    (folder.data / "motors.csv").write_text("changed")
    write_demo(folder)
    assert (folder.data / "motors.csv").read_text() == "changed"


@pytest.mark.xdist_group("prefect")
def test_the_demo_finds_the_story_that_was_simulated(tmp_path, prefect_environment):
    found = answer("demo", tmp_path, env=prefect_environment)
    groups = {(group["fleet"], group["component"]): group for group in found["groups"]}
    for fleet in ("coast", "hills", "valley"):
        assert groups[fleet, "seal"]["trend"] == "wear_out"
        assert groups[fleet, "controller"]["pattern"] == "C"
        assert groups[fleet, "valve"]["best"] == "exponential"
    standing = [(each["component"], fleet) for each in found["comparisons"] for fleet in each["fleets"]]
    assert [(part, fleet["fleet"]) for part, fleet in standing if fleet["stands_out"] == "worse"] == [
        ("seal", "coast")
    ]
    assert groups["submersible motors", "motor"]["pattern"] == "A"
    energy = groups["simulated oven test", "coil"]["acceleration"]["activation_energy_bounds"]
    assert energy["lower"] < 0.7 < energy["upper"]
    log = {fleet["fleet"]: fleet for fleet in found["maintenance"]}["simulated centrifuges"]
    assert [unit["name"] for unit in log["by_unit"] if unit["stands_out"]] == ["CF-06"]
    assert log["by_component"][0]["name"] == "bearing"
    assert max(log["by_component"], key=lambda each: each["failures"])["name"] == "feed pump"
    assert log["planned_downtime"] > 0
    assert groups["simulated centrifuges", "bearing"]["trend"] == "wear_out"
    # Parts in series, with the log's own laws, are down about as much as the log says that failures took.
    [centrifuge] = [system for system in found["systems"] if system["name"] == "sludge centrifuge"]
    assert 1 - centrifuge["availability"] == pytest.approx(log["downtime"] / log["uptime"], rel=0.1)
    assert (found["records"]["quarantined"], found["problems"]) == (4, [])
    advice = {system["name"]: system["recommendation"] for system in found["systems"]}["mechatronic unit"]
    assert (advice["centroid"]["pick"], advice["exact"]["pick"]) == ("software", "electronics")
    assert (tmp_path / "reports/latest/report.pdf").read_bytes().startswith(b"%PDF")
