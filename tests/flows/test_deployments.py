"""The files that operators copy stay true to the code."""

import configparser
import shlex
from importlib import import_module
from pathlib import Path

import typer.main
from prefect import Flow
from ruamel.yaml import YAML

from fleetrel.cli.app import app
from fleetrel.flows.run_states import FLOW_NAMES

DEPLOYMENTS = Path(__file__).parents[2] / "deployments"


def test_the_work_pools_entry_points_are_the_three_flows():
    names = []
    for deployment in YAML(typ="safe").load(DEPLOYMENTS / "prefect.yaml")["deployments"]:
        module, _, name = deployment["entrypoint"].rpartition(".")
        flow = getattr(import_module(module), name)
        assert isinstance(flow, Flow)
        assert flow.parameters.required == list(deployment["parameters"])
        names.append(flow.name)
    assert names == list(FLOW_NAMES.values())


def test_the_units_command_is_one_that_fleetrel_takes():
    unit = configparser.ConfigParser()
    unit.read(DEPLOYMENTS / "fleetrel.service")
    _, name, *arguments = shlex.split(unit["Service"]["ExecStart"])
    given = typer.main.get_command(app).commands[name].make_context(name, arguments).params
    assert (name, str(given["project"])) == ("serve", unit["Service"]["ReadWritePaths"])
