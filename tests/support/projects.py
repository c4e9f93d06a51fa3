"""Small simulated projects, and a run of their stages with no Prefect."""

import json
import os
import time
from datetime import date, timedelta

import numpy as np

from fleetrel.base.errors import InputError
from fleetrel.project.folder import Folder
from fleetrel.project.request import Request
from fleetrel.project.run import recording_failure, start, turn
from fleetrel.project.stages import conclude as conclusion
from fleetrel.project.stages import fit as fitting
from fleetrel.project.stages import ingest
from fleetrel.project.stages import publish as publishing
from fleetrel.project.stages import systems as models
from fleetrel.records.gate.rules import polars_gate
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.query import ask

QUICK = "analysis: {distributions: [exponential], charts: 0}\n"
STATION = """
name: station
mission: 100
components:
  pump: {fitted: {fleet: north, component: pump}}
  valve: {reliability: 0.9}
structure: {series: [pump, valve]}
"""


def write(path, text):
    """Dated a while ago, so that a run does not wait for it to settle."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    os.utime(path, (time.time() - 10,) * 2)
    return path


def lives(failures, survivors=5, fleet="north", component="pump", header=True):
    """Failures at 100, 200, ... hours, and survivors at 1,000."""
    rows = [(100 * (k + 1), "failed") for k in range(failures)] + [(1000, "running")] * survivors
    lines = [f"{fleet},{component},{hours},{status}\n" for hours, status in rows]
    return "fleet,component,hours,status\n" * header + "".join(lines)


def exposure(failures, survivors=5):
    return 100 * failures * (failures + 1) / 2 + 1000 * survivors


def spells(until, fleets=("north", "south"), units=60, outbreak=0):
    """A dated export as it stood on a day. In an outbreak so many of the first fleet fail on 2024-01-05."""
    rng, lines = np.random.default_rng(3), ["fleet,component,unit,installed,removed,status\n"]
    for fleet in fleets:
        stricken = outbreak if fleet == fleets[0] else 0
        for unit in range(units):
            installed = date(2020, 1, 1) + timedelta(int(rng.integers(300)))
            failed = installed + timedelta(1 + int(rng.exponential(3000)))
            if stricken and failed > date(2024, 1, 5):
                failed, stricken = date(2024, 1, 5), stricken - 1
            end = f"{failed},failed" if failed <= date.fromisoformat(until) else ",running"
            lines.append(f"{fleet},pump,{fleet}-{unit},{installed},{end}\n")
    return "".join(lines)


def project(root, settings=QUICK, **records):
    write(root / "fleetrel.yaml", settings)
    for name, text in records.items():
        write(root / "data" / f"{name}.csv", text)
    return root


def served_project(root):
    write(root / "systems" / "station.yaml", STATION)
    settings = f"name: Water Works\nnotify: custom-webhook/inbox\n{QUICK}"
    return project(
        root, settings, pumps=spells("2023-12-31"), valves=lives(4, fleet="east", component="valve")
    )


def run_stages(root, say=lambda _: None, **asked):
    request = Request(Folder.at(root), **asked)
    with turn(request.folder, say):
        run = start(request, say)
        with recording_failure(run):
            for source in ingest.sources_in_turn(run):
                try:
                    ingest.ingest(run, source, polars_gate)
                except InputError as error:
                    ingest.go_on_without(run, source, error)
            ingest.gather(run)
            for batch in fitting.find_batches(run):
                fitting.fit_batch(run, batch)
            for model in run.plan.models:
                models.evaluate_model(run, model)
            outcome = publishing.publish(run, conclusion.conclude(run))
            publishing.shelve(run)
    return outcome


def rows(root, query):
    return ask(Warehouse(Folder.at(root).warehouse), query).rows


def latest(root):
    """results.json of reports/latest, once its other files have been seen to be complete."""
    folder = root / "reports" / "latest"
    assert (folder / "index.html").read_text(encoding="utf-8").rstrip().endswith("</html>")
    assert (folder / "report.pdf").read_bytes().rstrip().endswith(b"%%EOF")
    assert (folder / "quarantine.csv").exists()
    return json.loads((folder / "results.json").read_bytes())
