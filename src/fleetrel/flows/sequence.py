"""The order of a run, which every flow shares."""

from contextlib import suppress

from fleetrel.base.errors import InputError
from fleetrel.project.folder import Folder
from fleetrel.project.request import Request
from fleetrel.project.run import Outcome, Progress, Run, recording_failure, turn
from fleetrel.project.settings import read_settings
from fleetrel.project.stages.ingest import go_on_without, sources_in_turn
from fleetrel.tasks.announcing import Announcer
from fleetrel.tasks.stages import Stages


def carry_out(request: Request, say: Progress) -> Outcome:
    stages = Stages(request, say)
    with turn(request.folder, say):
        run = stages.start()
        with recording_failure(run):
            for source in sources_in_turn(run):
                try:
                    stages.ingest(run, source)
                except InputError as error:
                    go_on_without(run, source, error)
            stages.gather(run)
            _fit(stages, run)
            for model in run.plan.models:
                stages.evaluate(run, model)
            outcome = stages.publish(run, stages.conclude(run))
        try:
            stages.shelve(run)
        finally:  # the baseline has moved, so no later run would raise this one's alarms
            Announcer(request.folder, run.plan.settings, say).published(outcome)
    return outcome


def announce_failure(folder: Folder, why: str, say: Progress) -> None:
    settings = None
    with suppress(InputError):  # fleetrel.yaml may be what is wrong; the event goes out all the same
        settings = read_settings(folder)
    Announcer(folder, settings, say).failed(why)


def _fit(stages: Stages, run: Run) -> None:
    if (address := run.plan.settings.scheduler) is None:
        for batch in stages.find_batches(run):
            stages.fit(run, batch)
        return
    from fleetrel.tasks.cluster import Cluster

    with Cluster(run, address) as cluster:
        batches = stages.find_batches(run, stages.connect(cluster))
        cluster.expect(batches)
        for batch in batches:
            stages.collect(cluster, batch)
