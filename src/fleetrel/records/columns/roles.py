"""Which column plays which role."""

import re
from collections.abc import Collection, Iterable

from fleetrel.base.errors import InputError, suggest
from fleetrel.base.units import SPELLINGS
from fleetrel.records.columns.cell_kinds import MISSING, comparable, is_period, kind_of
from fleetrel.records.columns.status_column import status_by_content
from fleetrel.records.columns.status_words import is_flag, meaning
from fleetrel.records.columns.unit_column import ONE_HISTORY, numbers_rows, settle_unit
from fleetrel.records.columns.vocabulary import (
    AGE_ROLES,
    COUNT_ROLES,
    DATE_ROLES,
    LIKELY,
    SURE,
    rank,
    role_word,
    says_failure,
    squash,
)
from fleetrel.records.formats.table import Table
from fleetrel.records.source import SHAPE_ROLES, SHARED_ROLES, Source

REQUIRED = {
    "lives": ("time",),
    "intervals": ("lower", "upper"),
    "inspections": ("time", "inspected", "failed"),
    "dated": ("installed", "removed"),
    "events": ("date",),
    "recurrent": ("time",),
    "snapshots": ("date", "status"),
    "nevada": (),
}
_REGISTER_ROLES = ("installed", "removed", "fleet", "component", "unit", "serial", "batch", "temperature")
_NO_RETIREMENT = re.compile("^(event)?date$|fail|replace")
_MANY_FAILED = re.compile("failures$|^n|^units|units$|count$")


def find_column(headers: list[str], name: str) -> int | None:
    """The column of that name, spelt exactly, or else but for case, spaces and punctuation."""
    for spell in (lambda text: " ".join(text.split()), comparable, squash):
        found = [index for index, header in enumerate(headers) if header and spell(header) == spell(name)]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are named '{name}'", "Rename all but one.")
        if found:
            return found[0]
    return None


def unknown_column(name: str, flag: str, headers: Iterable[str]) -> InputError:
    known = list(dict.fromkeys(filter(None, headers)))
    nearest = suggest(name, known, most=40)
    choice = "" if nearest.startswith("Choose") else f" {suggest('', known, most=40)}"
    return InputError(f"there is no column '{name}', given with {flag}", nearest + choice)


class Columns:
    """The columns of one table, as candidates for roles."""

    def __init__(self, table: Table, source: Source) -> None:
        self.table, self.source = table, source
        self.given: dict[str, int] = {}
        for role, names in source.map.items():
            found = [index for name in names if (index := find_column(table.headers, name)) is not None]
            if found:
                self.given[role] = found[0]
        covariates = {find_column(table.headers, name) for name in source.covariate}
        self.free = [i for i in range(len(table.headers)) if i not in {*self.given.values(), *covariates}]

    def roles(self, shape: str, purpose: str) -> dict[str, int]:
        wanted = _REGISTER_ROLES if purpose == "register" else (*SHAPE_ROLES[shape], *SHARED_ROLES)
        if shape == "events" and purpose != "register":
            unwanted = (
                ("installed", "removed")
                if purpose == "records"
                else ("installed", "removed", "status", "mode")
            )
            wanted = tuple(role for role in wanted if role not in unwanted)
        roles = {role: index for role, index in self.given.items() if role in wanted}
        free = list(self.free)
        counted = self._counts_failures(shape)
        for role in sorted(wanted, key=lambda role: role != "time_unit"):
            if (
                role in roles
                or self.source.map.get(role) == ()
                or self._is_beside_the_point(role, shape, counted)
            ):
                continue
            best = self._candidates(role, free, purpose)
            if len(best) > 1:
                names = [self.table.headers[index] for index in best]
                cause = f"more than one column may be the {role_word(role)}: {', '.join(names)}"
                raise InputError(
                    cause, f"Say which, as in --map '{role}={names[0]}'.", line=self.table.header_line
                )
            if best:
                roles[role] = best[0]
                free.remove(best[0])
        if "unit" not in self.source.map:
            settle_unit(self.table, roles, free, shape, purpose, bool(self.source.register))
        if shape in ("events", "snapshots") and purpose != "register" and "date" not in roles:
            dates = [index for index in free if kind_of(self.table.sample(index)) == "date"]
            roles |= {"date": dates[0]} if len(dates) == 1 and "date" not in self.source.map else {}
        if shape == "lives" and {"count", "failed"} <= roles.keys() - self.given.keys():
            raise self._inspected_or_not(roles)
        if purpose == "records" and shape != "nevada" and roles.keys() >= set(REQUIRED[shape]) - {"status"}:
            self._settle_status(roles, shape)
        self._require(roles, shape, purpose)
        return roles

    def _candidates(self, role: str, free: list[int], purpose: str) -> list[int]:
        headers = self.table.headers
        if role == "removed" and purpose == "register":  # a date of no stated meaning retires nobody
            free = [i for i in free if not _NO_RETIREMENT.search(squash(headers[i]))]
        best = self.best(role, free)
        # Beside a duration, "age" is as often that of the machine or the patient.
        if role == "time" and [squash(headers[i]) for i in best] == ["age"]:
            return best + self.best(role, [i for i in free if i not in best])
        return best

    def _inspected_or_not(self, roles: dict[str, int]) -> InputError:
        count, failed = (self.table.headers[roles[role]] for role in ("count", "failed"))
        remedy = (
            "If it does, give --shape inspections. If all failed at the age in their row, --map count= alone."
        )
        cause = f"column '{count}' may say how many were inspected, of which '{failed}' had failed"
        return InputError(cause, remedy, line=self.table.header_line)

    def _counts_failures(self, shape: str) -> bool:
        """Whether a column says how many failed, in place of a status that says whether."""
        if shape == "inspections" or self.given.keys() & {"failed", "suspended"}:
            return True
        failed = self.best("failed", self.free)
        if shape not in ("lives", "intervals") or "status" in self.given or self.source.failed or not failed:
            return False
        others = [
            i for i in self.free if i not in failed and rank(self.table.headers[i], "suspended") is None
        ]
        if self.best("status", others):
            return False
        flags = all(is_flag(comparable(text)) for text in self.table.sample(failed[0]))
        plural = bool(_MANY_FAILED.search(squash(self.table.headers[failed[0]])))
        plural |= rank(self.table.headers[failed[0]], "status") is None and not flags
        return self.rank("suspended") is not None or (plural and (shape == "intervals" or not flags))

    def _is_beside_the_point(self, role: str, shape: str, counted: bool) -> bool:
        if role in ("failed", "suspended"):
            return not counted
        if role == "count":  # on a work order, a quantity is one of spare parts
            return shape in ("events", "snapshots", "nevada")
        if role == "status" and shape == "events" and not self.source.failed:
            # A work order's status is that of the paperwork, unless it tells failures from planned work.
            words = {comparable(t) for i in self.best(role, self.free) for t in self.table.sample(i)}
            kinds = {meaning(word, "", shape) for word in words}
            return None in kinds or kinds <= {"running"}
        return role == "status" and counted

    def _settle_status(self, roles: dict[str, int], shape: str) -> None:
        if roles.keys() & {"status", "failed"} or self.source.map.get("status") == ():
            return
        failed = set(map(comparable, self.source.failed))
        filters = {find_column(self.table.headers, name) for name in self.source.where}
        among = [i for i in self.free if i == roles.get("mode") or i not in roles.values()]
        if (index := status_by_content(self.table, roles, among, shape, failed, filters)) is not None:
            roles["status"] = index
        elif failed:
            raise self._missing(["status"], "--failed needs")

    def _require(self, roles: dict[str, int], shape: str, purpose: str) -> None:
        missing = [role for role in REQUIRED[shape] if role not in roles and purpose != "register"]
        who, other = f"records of shape {shape} need", "another --shape"
        if not roles.keys() & {"unit", "serial"}:
            # With the shape given and no column that could tell units apart, a group is the history of one.
            spare = any(header and i not in roles.values() for i, header in enumerate(self.table.headers))
            is_single = self.source.map.get("unit") == () or (self.source.shape and not spare)
            if self.source.register:
                who = who if missing else "a register needs"
                missing.append("unit")
            elif shape in ONE_HISTORY and not is_single:
                other = other if missing else "--map unit= alone for a single unit"
                missing.append("unit")
        if missing:
            raise self._missing(missing, who, other)

    def _missing(self, roles: list[str], who: str, other: str = "another --shape") -> InputError:
        for role in roles:
            for name in self.source.map.get(role, ())[:1]:
                return unknown_column(name, f"--map {role}", self.table.headers)
        what = " or ".join(f"the {role_word(role)}" for role in roles)
        flags = " ".join(f"--map {role}=COLUMN" for role in roles)
        choice = suggest("", filter(None, self.table.headers), 40)
        remedy = f"Name {'them' if roles[1:] else 'it'} with {flags}, or give {other}. {choice}"
        cause = f"no column was recognised as {what}, which {who}"
        return InputError(cause, remedy, line=self.table.header_line)

    def rank(self, role: str) -> int | None:
        if role in self.given:
            return SURE
        best = [] if self.source.map.get(role) == () else self.best(role, self.free)
        return rank(self.table.headers[best[0]], role) if best else None

    def best(self, role: str, among: Collection[int]) -> list[int]:
        scores = {index: score for index in among if (score := self._score(role, index)) is not None}
        return [index for index, score in scores.items() if score == min(scores.values())]

    def _score(self, role: str, index: int) -> tuple[int, ...] | None:
        """Lower is better; None where the name or the content rules the column out."""
        header = self.table.headers[index]
        if role == "time_unit" and squash(header) in ("unit", "units", "uom", "unitofmeasure"):
            words = set(map(comparable, self.table.sample(index)))
            spelt = [word for word in words if word in SPELLINGS]
            return (
                (LIKELY,)
                if 2 * len(spelt) > len(words) and (words == {"h"} or max(map(len, spelt)) > 1)
                else None
            )
        if (level := rank(header, role)) is None:
            return None
        sample = self.table.sample(index)
        kind = kind_of(sample)
        if kind == "text" and role in (*DATE_ROLES, *COUNT_ROLES) and self._is_spoilt(role, index, level):
            return (True, level) if role in DATE_ROLES else (LIKELY + 1,)
        if role in DATE_ROLES:
            named = level == SURE or "dat" in squash(header)
            if kind == "date" or (kind == "number" and named and not all(map(is_flag, sample))):
                return (False, level, role == "removed" and not says_failure(header))
            return (True, level) if kind == "empty" and (level == SURE or role == "removed") else None
        if role == "count" and level == LIKELY and kind == "number" and len(set(sample)) == len(sample) > 2:
            return self._count_or_label(header, sample)
        if role in (*AGE_ROLES, *COUNT_ROLES):
            unlike = kind in ("date", "clock") or (
                kind == "text" and (level == LIKELY or role in COUNT_ROLES)
            )
            if role == "time" and sample:
                unlike |= rank(header, "status") is not None and all(is_flag(comparable(t)) for t in sample)
                unlike |= "year" in squash(header) and all(re.fullmatch(r"(19|20)\d\d", t) for t in sample)
            return None if unlike else (level,)
        if role == "temperature" and level == LIKELY and kind != "number":
            return None
        if role == "status":
            words = set(map(comparable, sample))
            known = sum(bool(meaning(word, header, "recurrent")) for word in words)
            given = bool(words & set(map(comparable, self.source.failed)))
            if kind == "date" or (level == LIKELY and not known and not given):
                return None
            return (not given, not known, level, squash(header) != "status")
        return (level,)

    def _is_spoilt(self, role: str, index: int, level: int) -> bool:
        """Whether a column of text is the role's all the same, so that the gate is to judge its cells."""
        name, words = squash(self.table.headers[index]), set(map(comparable, self.table.sample(index)))
        words -= MISSING
        if 2 * sum(bool(meaning(word, "", "")) for word in words if not word.isdigit()) >= len(words):
            return False  # "removed" may head a yes or no
        if role in ("failed", "suspended"):  # these head a status too
            return name == role and self.rank("inspected") == SURE
        dated = role in DATE_ROLES and level == SURE and ("dat" in name or any(map(is_period, words)))
        return name == role or dated

    def _count_or_label(self, header: str, sample: list[str]) -> tuple[int] | None:
        """A column called N or Number in which no value repeats may only number the rows."""
        if numbers_rows(sample):
            return None
        if len(sample) < 10:
            return (LIKELY,)
        cause = f"column '{header}' may count the units in each row, or only label the row"
        remedy = f"Give --map 'count={header}' if it counts them, and --map count= alone if not."
        raise InputError(cause, remedy, line=self.table.header_line)
