"""What Prefect hears of a run: artifacts, events, and messages through its notification blocks."""

import re
from collections.abc import Sequence
from typing import Any

from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.blocks.core import Block
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event

from fleetrel.analysis.results import RunResults
from fleetrel.project.fingerprints import digest
from fleetrel.project.folder import Folder
from fleetrel.project.run import Outcome, Progress
from fleetrel.project.settings import Settings
from fleetrel.reports.findings.ranking import findings
from fleetrel.reports.words import printable

REFUSED, FAILED, ALARM = "fleetrel.source.refused", "fleetrel.run.failed", "fleetrel.alarm"


def project_key(folder: Folder, name: str) -> str:
    """Tells projects apart on a server that several share."""
    words = re.sub(r"[^a-z0-9]+", "-", name.casefold()).strip("-")[:40] or "project"
    return f"{words}-{digest(bytes(folder.root))[:6]}"


class Announcer:
    """Nothing that goes wrong here undoes a run, and all of it is said."""

    def __init__(self, folder: Folder, settings: Settings | None, say: Progress) -> None:
        self._name = settings.name if settings else folder.root.name
        self._key = project_key(folder, self._name)
        self._blocks: Sequence[str] = settings.notify if settings else ()
        self._say = say

    def published(self, outcome: Outcome) -> None:
        results = outcome.results
        about = {"run": results.run.id, "report": printable(str(outcome.report))}
        for source in (source for source in results.sources if source.refusal):
            subject = f"source '{source.name}' was refused"
            self._raise(REFUSED, subject, source.refusal or "", about | {"source": source.name})
        if results.problems:
            text = "\n".join(problem.message for problem in results.problems)
            self._raise(FAILED, "the run had to leave files out", text, about)
        if results.changes and results.changes.alarms:
            found = (str(each) for each in findings(results) if each.tone == "act")
            text = "\n".join([results.changes.summary, *found])
            self._raise(ALARM, "alarm", text, about | {"alarms": results.changes.alarms})
        lines = [f"- **{_inert(each.headline)}** {_inert(each.detail)}" for each in findings(results)]
        self._artifact("findings", results, [*lines, "", f"Report: {_inert(str(outcome.report))}"])
        self._artifact("gate", results, _gate_table(results))

    def failed(self, why: str) -> None:
        self._raise(FAILED, "the run failed", why, {})

    def _raise(self, event: str, subject: str, text: str, payload: dict[str, Any]) -> None:
        resource = {
            "prefect.resource.id": f"fleetrel.project.{self._key}",
            "prefect.resource.name": self._name,
        }
        text = "\n".join(map(printable, text.splitlines()))
        emit_event(event, resource, payload={**payload, "message": text})
        body = f"{text}\nReport: {payload['report']}" if "report" in payload else text
        for block in self._blocks:
            try:
                _notify(block, printable(f"{self._name}: {subject}"), body)
            except Exception as error:  # blocks raise whatever their services' clients do
                self._say(f"Warning: no message went through the block {block} ({error})")

    def _artifact(self, name: str, results: RunResults, lines: list[str]) -> None:
        key = f"{self._key}-{results.run.kind}-{name}"
        try:
            create_markdown_artifact("\n".join(lines), key, f"The {name} of run {results.run.id}")
        except Exception as error:
            self._say(f"Warning: Prefect did not take the {name} artifact ({error})")


@task(name="notify", cache_policy=NO_CACHE, retries=1, retry_delay_seconds=2)
def _notify(block: str, subject: str, body: str) -> None:
    loaded: Any = Block.load(block)
    with loaded.raise_on_failure():
        loaded.notify(body, subject=subject)


def _gate_table(results: RunResults) -> list[str]:
    rows: list[tuple[str, ...]] = [
        ("Source", "Gate", "Read", "Accepted", "Quarantined", "Filtered", "Rules broken"),
        ("---",) * 7,
    ]
    for source in results.sources:
        counts = source.counts
        figures = (f"{n:,}" for n in (counts.read, counts.accepted, counts.quarantined, counts.filtered))
        broken = "; ".join(f"{rule.reason} ({rule.rows:,})" for rule in source.rules if rule.rows)
        rows.append(
            (_inert(source.name), "refused" if source.refusal else "passed", *figures, _inert(broken))
        )
    return [f"| {' | '.join(row)} |" for row in rows]


def _inert(text: str) -> str:
    """Users' names stay text: no link, image, HTML or table cell comes of them."""
    return re.sub(r"([\\`*_\[\]<>|~&#!@]|:(?=//)|(?<=www)\.)", r"\\\1", printable(text))
