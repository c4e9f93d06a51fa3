"""A simulated plant whose figures are known by counting minutes, and the many ways in which people write it
down.
"""

import csv
import io
import random
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

OPENED, DAYS = datetime(2023, 1, 1), 200
CLOSED = OPENED + timedelta(days=DAYS)
WINDOW = {"observed_from": f"{OPENED:%Y-%m-%d}", "as_of": f"{CLOSED:%Y-%m-%d}"}


@dataclass(frozen=True)
class Stop:
    unit: str
    start: int  # minutes from OPENED
    end: int
    failed: bool
    cost: int

    @property
    def minutes(self):
        return self.end - self.start


def at(minute):
    return OPENED + timedelta(minutes=minute)


def simulated_stops(seed, units=5):
    """Stops of 10 minutes to 20 hours, none touching another of its unit, in order of their starts."""
    rng, stops = random.Random(seed), []
    for unit in range(units):
        end = 0
        while (start := end + 1500 + int(rng.expovariate(1 / 14_000))) < DAYS * 1440 - 1200:
            end = start + rng.randrange(10, 1200)
            stops.append(Stop(f"P-{unit + 101}", start, end, rng.random() < 0.75, rng.randrange(50, 4000)))
    return sorted(stops, key=lambda stop: stop.start)


def uptime_lives(stops):
    """The hours of up-time from each failure of a unit to its next, by counting its running minutes."""
    lives = []
    for unit in {stop.unit for stop in stops}:
        running = np.ones(DAYS * 1440, dtype=bool)
        for stop in (stop for stop in stops if stop.unit == unit):
            running[stop.start : stop.end] = False
        starts = [stop.start for stop in stops if stop.unit == unit and stop.failed]
        lives += [running[first:second].sum() / 60 for first, second in pairwise(starts)]
    return sorted(lives)


# For each language, the ways of heading each column and of writing each kind of stop.
WORDS = {
    "english": {
        "unit": "Equipment|Asset|Machine|Line|Truck|Functional location|ASSETNUM|Kit",
        "span": "Down Start,Down End|Start,End|From,To|Malfunction start,Malfunction end|Date out,Date in"
        "|Stopped,Restarted|ACTSTART,ACTFINISH|Off,On|Failed at,Restored at|T0,T1",
        "split": "Start date,Start time,End date,End time",
        "clocks": "Date,From,To|Date,Start time,End time",
        "date": "Date|Failure date|Reported date|Opened|When",
        "clock": "Time",
        "calendar": "Year,Month,Day",
        "length": "Downtime|Duration",
        "units": "(h),(min)",
        "labour": "Hours|Labour hours|Actual hours|Duration",
        "kind": "Type,Breakdown,Planned|WORKTYPE,CM,PM|Order type,PM01,PM02|Category,Unplanned,Inspection"
        "|Breakdown,X,|Planned,no,yes|Class,Fault,Service",
        "record": "Work order|ID|Ticket|No",
        "cost": "Cost|Total cost|Cost (EUR)",
        "counts": "Operating hours,Failures|Hours,Breakdowns"
        "|Uptime (h),Number of failures|Run hours,Incidents",
    },
    "german": {
        "unit": "Equipment|Anlage|Maschine|Technischer Platz",
        "span": "Störungsbeginn,Störungsende|Beginn,Ende|Von,Bis",
        "split": "Startdatum,Startzeit,Enddatum,Endzeit",
        "clocks": "Datum,Von,Bis",
        "date": "Datum|Ausfalldatum|Meldungsdatum",
        "clock": "Uhrzeit",
        "calendar": "Jahr,Monat,Tag",
        "length": "Ausfallzeit|Dauer",
        "units": "(Std),(min)",
        "labour": "Stunden|Arbeitsstunden",
        "kind": "Art,Störung,Wartung|Auftragsart,ungeplant,geplant",
        "record": "Auftrag|Meldung",
        "cost": "Kosten",
        "counts": "Betriebsstunden,Ausfälle",
    },
    "french": {
        "unit": "Équipement|Machine|Poste technique",
        "span": "Début de panne,Fin de panne|Début,Fin",
        "split": "Date de début,Heure de début,Date de fin,Heure de fin",
        "clocks": "Date,Heure de début,Heure de fin",
        "date": "Date|Date de panne",
        "clock": "Heure",
        "calendar": "Année,Mois,Jour",
        "length": "Temps d'arrêt|Durée",
        "units": "(h),(min)",
        "labour": "Heures",
        "kind": "Type,Panne,Préventif|Nature,Curatif,Entretien",
        "record": "OT|Avis",
        "cost": "Coût",
        "counts": "Heures de fonctionnement,Pannes",
    },
    "spanish": {
        "unit": "Equipo|Máquina|Ubicación técnica",
        "span": "Inicio de parada,Fin de parada|Inicio,Fin|Desde,Hasta",
        "split": "Fecha de inicio,Hora de inicio,Fecha de fin,Hora de fin",
        "clocks": "Fecha,Hora inicio,Hora fin",
        "date": "Fecha|Fecha de falla",
        "clock": "Hora",
        "calendar": "Año,Mes,Día",
        "length": "Tiempo de parada|Duración",
        "units": "(horas),(minutos)",
        "labour": "Horas|Horas hombre",
        "kind": "Tipo,Correctivo,Preventivo|Tipo de parada,Avería,Programada",
        "record": "Orden|Aviso",
        "cost": "Costo",
        "counts": "Horas de operación,Fallas",
    },
    "portuguese": {
        "unit": "Equipamento|Máquina|Ativo",
        "span": "Início da parada,Fim da parada|Início,Término",
        "split": "Data de início,Hora de início,Data de fim,Hora de fim",
        "clocks": "Data,Hora de início,Hora de término",
        "date": "Data|Data da falha",
        "clock": "Hora",
        "calendar": "Ano,Mês,Dia",
        "length": "Tempo de parada|Duração",
        "units": "(h),(min)",
        "labour": "Horas",
        "kind": "Tipo de manutenção,Corretiva,Preventiva",
        "record": "OS|Ordem de serviço",
        "cost": "Custo",
        "counts": "Horas de operação,Falhas",
    },
}


class Export:
    """One seeded choice of language, headers and spellings.

    `text` is the file; `shape` is what it truly is.
    """

    def __init__(self, stops, seed):
        self.rng = rng = random.Random(seed)
        self.stops, self.language = stops, rng.choice(list(WORDS))
        self.separator = rng.choice(",;\t")
        self.day_format = rng.choice(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"])
        self.shape = rng.choice(["outages", "outages", "outages", "events", "events", "counts"])
        self.has_cost = self.shape != "counts" and rng.random() < 0.5
        self.has_downtime = self.shape == "outages"
        blocks = getattr(self, f"_as_{self.shape}")()
        rng.shuffle(blocks)
        out = io.StringIO()
        columns = [column for block in blocks for column in block]
        csv.writer(out, delimiter=self.separator).writerows(zip(*columns, strict=True))
        self.text = out.getvalue()

    def _words(self, key):
        return self.rng.choice(WORDS[self.language][key].split("|")).split(",")

    def _block(self, headers, rows):
        """Columns that stay side by side."""
        return list(zip(headers, *rows, strict=True))

    def _number(self, value):
        return f"{value:.4f}".replace(".", "," if self.separator == ";" else ".")

    def _day(self, minute):
        return at(minute).strftime(self.day_format)

    def _clock(self, minute):
        return f"{at(minute):%H:%M}"

    def _moment(self, minute):
        return f"{self._day(minute)} {self._clock(minute)}"

    def _length(self, stops):
        [header], (in_hours, in_minutes) = self._words("length"), self._words("units")
        suffix, spell = self.rng.choice(
            [
                (f" {in_hours}", lambda minutes: self._number(minutes / 60)),
                (f" {in_minutes}", str),
                ("", lambda minutes: f"{minutes // 60}:{minutes % 60:02}"),
                ("", lambda minutes: f"{minutes // 60}h {minutes % 60}m"),
            ]
        )
        return self._block([header + suffix], [[spell(stop.minutes)] for stop in stops])

    def _shared_blocks(self, stops):
        blocks = [self._block(self._words("unit"), [[stop.unit] for stop in stops])]
        if self.rng.random() < 0.5:
            blocks.append(self._block(self._words("record"), [[4000 + 3 * n] for n in range(len(stops))]))
        if self.has_cost:
            spell = self.rng.choice([str, lambda cost: f"€{cost}", self._number])
            blocks.append(self._block(self._words("cost"), [[spell(stop.cost)] for stop in stops]))
        return blocks

    def _as_outages(self):
        stops = self.stops
        header, failure, planned = self._words("kind")
        blocks = [
            *self._shared_blocks(stops),
            self._block([header], [[failure if s.failed else planned] for s in stops]),
        ]
        layout = self.rng.choice(["span", "span", "split", "clocks", "length"])
        if layout == "length":
            # A date of failure beside a downtime is a log of events, whose planned rows are replacements.
            header = self._words("span")[0].replace("Failed at", "Down at").replace("Malfunction", "Outage")
            starts = self._block(
                [header.replace("ACTSTART", "Start")], [[self._moment(stop.start)] for stop in stops]
            )
            return [*blocks, starts, self._length(stops)]
        cells = {
            "span": lambda s: [self._moment(s.start), self._moment(s.end)],
            "split": lambda s: [
                self._day(s.start),
                self._clock(s.start),
                self._day(s.end),
                self._clock(s.end),
            ],
            "clocks": lambda s: [self._day(s.start), self._clock(s.start), self._clock(s.end)],
        }[layout]
        blocks.append(self._block(self._words(layout), map(cells, stops)))
        return [*blocks, self._length(stops)] if self.rng.random() < 0.3 else blocks

    def _as_events(self):
        stops = [stop for stop in self.stops if stop.failed]
        blocks, layout = self._shared_blocks(stops), self.rng.choice(["moment", "clock", "calendar"])
        if layout == "moment":
            blocks.append(self._block(self._words("date"), [[self._moment(stop.start)] for stop in stops]))
        else:
            headers = self._words("date" if layout == "clock" else "calendar")
            days = [[self._day(s.start)] if layout == "clock" else at(s.start).timetuple()[:3] for s in stops]
            rows = [[*day, self._clock(stop.start)] for day, stop in zip(days, stops, strict=True)]
            blocks.append(self._block(headers + self._words("clock"), rows))
        if self.rng.random() < 0.5:
            hours = [[self._number(self.rng.randrange(2, 40) / 4)] for _ in stops]
            blocks.append(self._block(self._words("labour"), hours))
        return blocks

    def _as_counts(self):
        units = sorted({stop.unit for stop in self.stops})
        rows = []
        for unit in units:
            own = [stop for stop in self.stops if stop.unit == unit]
            uptime = DAYS * 24 - sum(stop.minutes for stop in own) / 60
            rows.append([self._number(uptime), sum(stop.failed for stop in own)])
        return [
            self._block(self._words("unit"), [[unit] for unit in units]),
            self._block(self._words("counts"), rows),
        ]
