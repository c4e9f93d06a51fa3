"""The usual names of columns: in textbooks, R, Weibull++, Minitab, JMP, SAP PM and Maximo."""

import re
import unicodedata
from functools import lru_cache

from fleetrel.base.units import SPELLINGS

SURE, LIKELY = 0, 1

# "Pump S/N" and "Engine failed" are usual names with any of these in the place of the noun.
_THINGS = (
    "unit asset equipment machine vehicle system device pump motor engine truck bus car aircraft turbine"
    " compressor generator transformer well valve fan drive disk locomotive robot ship vessel excavator"
)


def _of_things(*endings: str) -> str:
    return "".join(f" {thing}{ending}" for thing in _THINGS.split() for ending in endings)


# role: (names that are sure, names that count only when no sure one is there), in `squash` spelling
_NAMES = {
    "fleet": ("fleet fleetname fleetid flotte flota", ""),
    "component": (
        "component componentname comp komponente bauteil composant componente compname compdesc"
        " componentdesc componentdescription compdescription",
        "part partname parttype componenttype comptype componentcode compcode partdesc partdescription"
        " objectpart maintainableitem",
    ),
    "unit": (
        "unit unitid unitno unitnumber asset assetid assetno assetnum assetnumber assettag equipment"
        " equipmentid equipmentno equipmentnumber equnr machine machineid machineno machinenumber vehicle"
        " vehicleid vin tailnumber systemid deviceid equipno equipid eqno eqid",
        "id tag tagno tagnumber position system device functionallocation functionalloc functlocation tplnr"
        " floc",
    ),
    "serial": (
        "serial serialno serialnum serialnumber serialnr serialid sn sernr seriennummer",
        "partserial partserialno partserialnumber partsn"
        + _of_things("serial", "serialno", "serialnumber", "sn"),
    ),
    "mode": (
        "mode failuremode failmode modeoffailure failurecause causeoffailure",
        "cause failurecode damage damagetext damagecode damagecodetext failuremechanism schadensbild",
    ),
    "batch": ("batch batchid batchno batchnumber lot lotno lotnumber", ""),
    "count": (
        "count counts quantity qty freq frequency numberinstate numberingroup numberofunits nunits anzahl"
        " numunits noofunits unitcount numberofitems",
        "n number num units",
    ),
    "temperature": ("temperature temperaturec temperaturef temperaturek tempc tempf tempk", "temp"),
    "time_unit": ("timeunit timeunits ageunit", ""),
    "status": (
        "status state event failed failure fail isfailed isfailure hasfailed failedflag failureflag failflag"
        " failureindicator eventindicator eventobserved fs fors statefors sf failedorsuspended"
        " failuresuspension censored censor cens censoring iscensored rightcensored censoringindicator"
        " censorcode censorflag censoredflag censoringtype suspended suspension issuspended"
        " ausfall ausgefallen eventflag failurestatus failstatus failureoccurred eventoccurred failureevent"
        " failureobserved eventstatus failedyn failureyn fustat censorstatus censoringstatus",
        "outcome result condition delta dead died death broken running survived working active inservice"
        " eventtype type removalreason reasonforremoval removaltype reason failures observed zustand statut"
        " etat estado stillrunning alive currentstatus finalstatus changeouttype changeoutreason changereason"
        " reasonforchange replacementtype replacementreason reasonforreplacement reasonremoved"
        + _of_things("status", "state", "failed", "failure"),
    ),
    "inspected": (
        "inspected numberinspected ninspected unitsinspected examined tested numbertested ntested unitstested"
        " numinspected qtyinspected",
        "n total units count quantity qty samplesize numberofunits",
    ),
    "failed": (
        "failed failures nfailed nfailures numfailed numberfailed numberoffailures unitsfailed failedunits"
        " foundfailed failurecount cracked numbercracked defective",
        "",
    ),
    "suspended": (
        "suspended suspensions censored nsuspended ncensored numbersuspended numbercensored"
        " numberofsuspensions withdrawn survivors",
        "",
    ),
    "shipped": (
        "ship shipped shipment shipments sold sales unitsshipped unitssold quantityshipped qtyshipped"
        " quantityinservice produced",
        "quantity qty units count volume",
    ),
    "installed": (
        "installed installdate installeddate installationdate dateinstalled dateofinstallation installedon"
        " installedat install installation inservicedate dateinservice commissioned commissiondate"
        " commissioningdate datecommissioned fitted fitteddate datefitted datein startupdate inbdt"
        " einbaudatum einbau insert inserted dateon rundate installyear installationyear yearinstalled"
        " fittedon fitdate fitmentdate mountedon mounteddate commissionedon inservicesince eingebautam",
        "start startdate datestart started starttime from inservice on in begin",
    ),
    "removed": (
        "removed removaldate removeddate removedate dateremoved dateofremoval removedon removedat remove"
        " removal dateout retired retireddate retirementdate decommissioned decommissiondate outofservicedate"
        " ausbaudatum ausbau failuredate faildate datefailed dateoffailure failedon failedat faileddate"
        " dateoff pulldate datepulled dateretired removalyear failureyear censordate suspensiondate"
        " dismantled dismantledon dismantleddate dismantledate dismantlingdate datedismantled dismountedon"
        " changeoutdate datechangedout retiredon decommissionedon decommissioningdate ausgebautam",
        "end enddate dateend ended endtime stop to off out lastseen replaced replacementdate date eventdate",
    ),
    "date": (
        "failuredate faildate datefailed dateoffailure failedon failedat faileddate eventdate snapshotdate"
        " malfunctionstart malfunctstart malfunctionstartdate ausvn ausfalldatum replacementdate",
        "date datetime timestamp day time datum fecha reportdate reporteddate datereported notificationdate"
        " notifdate qmdat bscstartdate basicstartdate actstart actualstart workorderdate replaced"
        " actfinish actualfinish completiondate datecompleted repairdate servicedate maintenancedate",
    ),
}
# These are matched with the unit taken out of the header, so "Age (hours)" is "age".
_AGE_NAMES = {
    "time": (
        "time times age life lifetime ttf tbf timetofailure timetofail failuretime timetoevent eventtime"
        " timefailed timetofors timetofailureorsuspension stateendtime tofailure atfailure ageatfailure"
        " operating operatingtime operation run running runtime runlife service inservice servicelife"
        " timeinservice survivaltime futime mileage distance betweenfailures timebetweenfailures exit exitage"
        " exittime stop tstop inspectiontime inspectionage betriebsstunden stunden laufzeit lebensdauer"
        " heures horas ageatexit ageatremoval failuretimes timestofailure stime survtime complife"
        " componentlife partlife lifeachieved achievedlife complifeachieved componentlifeachieved compage"
        " componentage partage lifeatremoval atremoval timeonwing",
        "duration t usage odometer meter poweron smr smu tsn zeit temps tiempo end endtime endage ageend",
    ),
    "entry": (
        "entry entryage entrytime ageatentry truncation lefttruncation truncationtime truncatedat tstart",
        "start starttime startage agestart ageatstart ageatstartofobservation",
    ),
    "lower": (
        "lower lowerbound lowerlimit lowertime lowerage left timeleft lefttime intervalstart lastinspected"
        " lastinspection lastgood",
        "start starttime startage agestart from low lo l time1 t1",
    ),
    "upper": (
        "upper upperbound upperlimit uppertime upperage right timeright righttime intervalend",
        "end endtime endage ageend to high hi r u time2 t2 stateendtime timefailed timetofors",
    ),
    "meter": (
        "meter meterreading odometer poweron smr smu hourmeter reading",
        "age operating run engine mileage",
    ),
}
AGE_ROLES = tuple(_AGE_NAMES)
DATE_ROLES = ("date", "installed", "removed")
COUNT_ROLES = ("count", "inspected", "failed", "suspended", "shipped")
_ROLE_WORDS = {"time": "age", "entry": "entry age", "lower": "lower age", "upper": "upper age"}
_ROLE_WORDS |= {"installed": "installation date", "removed": "removal date", "time_unit": "unit of time"}
_RANKS = {
    role: {name: rank for rank in (LIKELY, SURE) for name in names[rank].split()}
    for role, names in (_NAMES | _AGE_NAMES).items()
}
_UNIT_WORDS = SPELLINGS | {
    "stunden": "hours",
    "betriebsstunden": "hours",
    "heures": "hours",
    "horas": "hours",
}
_NOT_AN_AGE = re.compile(
    "down|downtime|repair|labou?r|man|work|per|delay|outage|lead|warranty|planned|remaining"
    "|suspension|suspended|censor|censored|censoring"
)
_MULTIPLE = re.compile("(hundreds|thousands|millions)of(hours|cycles|miles|km|kilomet..s|revolutions)")


def _words(header: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", header[:200]) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain).casefold())


@lru_cache(maxsize=8192)
def squash(header: str) -> str:
    """A header without its case, accents, spaces and punctuation."""
    return "".join(_words(header)) or header.strip()


@lru_cache(maxsize=8192)
def _split_unit(header: str) -> tuple[str, str | None]:
    """A header's name and the unit that it states."""
    words = _words(header)
    if "per" in words or any(
        word.strip("x").startswith(("10", "thousand", "hundred", "million")) for word in words
    ):
        return squash(header), None
    # One letter is a unit only where it is set apart at the end: "age_h" and "Age (s)", not "F or S".
    letter = re.search(r"(_[hdy]|[ _][(\[][hdys][)\]])\s*$", header, re.IGNORECASE)
    for index in reversed(range(len(words))):
        word = words[index]
        shortened = len(word) == 1 or word in ("min", "rev", "mo", "mi", "sec")
        if (
            word in _UNIT_WORDS
            and (not shortened or 0 < index == len(words) - 1)
            and (len(word) > 1 or letter)
        ):
            rest = words[:index] + words[index + 1 :]
            return "".join(rest[:-1] if rest[1:] and rest[-1] == "in" else rest), _UNIT_WORDS[word]
    if re.fullmatch("(k|kilo|mega)(hours|hrs|cycles|miles)", squash(header)):
        return "", squash(header)
    for unit in ("hours", "days", "months", "years", "cycles", "miles"):
        if (name := squash(header)).endswith(unit):
            return name.removesuffix(unit), unit
    return squash(header), None


def role_word(name: str) -> str:
    """A role, or another column of the rows, as a sentence names it."""
    if name in COUNT_ROLES[1:]:
        return f"number {name}"
    return _ROLE_WORDS.get(name, name.replace(":", " "))


def says_failure(header: str) -> bool:
    return "fail" in squash(header)


def names_a_thing(header: str, numbered: bool = False) -> bool:
    """Whether the header is like "Truck no"; or, unless it must be `numbered`, like "Truck"."""
    ending = "(id|no|nr|number|tag)" if numbered else "(id|no|nr|number|tag|name|code|)"
    return bool(re.fullmatch(f"({_THINGS.replace(' ', '|')}){ending}", squash(header)))


def stated_unit(header: str) -> str | None:
    return _split_unit(header)[1]


def rank(header: str, role: str) -> int | None:
    """SURE or LIKELY where the header is a usual name for the role."""
    ranks = _RANKS[role]
    if role not in _AGE_NAMES:
        return ranks.get(squash(header), ranks.get(squash(re.sub(r"\(.*\)|\[.*\]", "", header[:200]))))
    name, unit = _split_unit(header)
    found = ranks.get(name, ranks.get(squash(re.sub(r"\(.*\)|\[.*\]", "", header[:200]))))
    if role == "time" and found is None and _MULTIPLE.fullmatch(squash(header)):
        return LIKELY
    if found is not None or not unit or any(map(_NOT_AN_AGE.fullmatch, _words(header))):
        return found
    if role == "time":  # "hours" is an age; "year" may be a calendar year and "engine hours" anything
        return SURE if not name and squash(header) not in ("year", "month", "week", "day") else LIKELY
    return LIKELY if role == "meter" and not name else None


@lru_cache(maxsize=8192)
def is_known(header: str) -> bool:
    return (
        len(header) < 60
        and not header.strip()[:1].isdigit()
        and any(rank(header, r) is not None for r in _RANKS)
    )
