"""Parts, nets and stress cases from a line of YAML."""

import pytest

from fleetrel.base.yaml_nodes import parse_document
from fleetrel.physics.stress.evaluate import evaluate_stress
from fleetrel.system.evaluation.evaluate import evaluate_system
from fleetrel.system.parts.reader import PartReader
from fleetrel.system.study import read_system

LOAD, STRENGTH = "{normal: {mu: 300, sigma: 40}}", "{normal: {mu: 500, sigma: 30}}"


def part(text, mission=1000.0):
    return PartReader("hours", mission).read(parse_document(text, "part.yaml"))


def system(component, mission=1000.0):
    """A system of the one component `a`."""
    text = f"mission: {mission}\ncomponents: {{{component}}}\nstructure: a"
    return evaluate_system(read_system(parse_document(text, "system.yaml")))


def net(places, transitions, failed_when, mission=1000.0):
    lines = "".join(f"\n    {name}: {{{text}}}" for name, text in transitions.items())
    return part(
        f"petri_net:\n  places: {places}\n  failed_when: {failed_when}\n  transitions:{lines}", mission
    )


def stress(load, strength, more=""):
    text = f"load: {load}\nstrength: {strength}\n{more}"
    return evaluate_stress(
        parse_document(text if "trials" in more else text + "\nsimulation: {trials: 1}", "s.yaml")
    )


def close(value, rel=1e-8):
    """Match by relative error alone, so that a tiny probability cannot pass for 0."""
    return pytest.approx(value, rel=rel, abs=0)
