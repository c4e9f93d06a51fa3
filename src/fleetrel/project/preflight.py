"""The mistakes that can be found in a moment, so that nobody waits for a server to hear of them."""

from contextlib import suppress

from fleetrel.project.fingerprints import source_print
from fleetrel.project.plan import make_plan
from fleetrel.project.request import Request
from fleetrel.project.run import Progress
from fleetrel.project.source_entries import edited_settings
from fleetrel.project.stages.systems import check_model
from fleetrel.records.load import SourceRefused, load_source
from fleetrel.records.source import source_files
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.loads import find_version

_MOST_BYTES = 20_000_000  # of records read on trial; more would cost more than it could save


def preflight(request: Request, say: Progress) -> bool:
    """Whether any source has to pass the gate. Nothing is written."""
    plan, warehouse = make_plan(request), Warehouse(request.folder.warehouse, say)
    for note in plan.notes:
        say(note)
    for model in plan.models:
        check_model(model, request.scope.mission)
    edited_settings(request.folder, plan.lasting)
    prints = [source_print(source) for source in plan.sources]
    new = [
        source
        for source, fingerprint in zip(plan.sources, prints, strict=True)
        if not warehouse.exists() or find_version(warehouse, fingerprint) is None
    ]
    allowance = _MOST_BYTES
    for source in new:
        if (size := sum(path.stat().st_size for path in source_files(source))) <= allowance:
            allowance -= size
            with suppress(SourceRefused):  # the run itself records a refusal, and reports it
                load_source(source, beside=plan.sources)
    return bool(new)
