"""The usual names of columns: in textbooks, R, Weibull++, Minitab, JMP, SAP PM and Maximo."""

import re
import unicodedata
from functools import lru_cache

from fleetrel.base.units import SPELLINGS
from fleetrel.records.vocabulary.roles import AGE_ROLES

SURE, LIKELY = 0, 1  # how well a header matches a role; lower is better

# "Pump S/N" and "Engine failed" are usual names with any of these in the place of the noun.
_EQUIPMENT = (
    "unit asset equipment machine vehicle system device pump motor engine truck bus car aircraft turbine"
    " compressor generator transformer well valve fan drive disk locomotive robot ship vessel excavator"
)


def _for_equipment(*endings: str) -> str:
    return "".join(f" {thing}{ending}" for thing in _EQUIPMENT.split() for ending in endings)


# role: (names that are sure, names that count only when no sure one is there), in `plain_name` spelling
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
        + _for_equipment("serial", "serialno", "serialnumber", "sn"),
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
        + _for_equipment("status", "state", "failed", "failure"),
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
_MATCHES = {
    role: dict.fromkeys(likely.split(), LIKELY) | dict.fromkeys(sure.split(), SURE)
    for role, (sure, likely) in (_NAMES | _AGE_NAMES).items()
}
HEADER_ROLES = tuple(_MATCHES)
_UNIT_WORDS = SPELLINGS | dict.fromkeys(["stunden", "betriebsstunden", "heures", "horas"], "hours")
_AMBIGUOUS_UNIT_WORDS = ("min", "rev", "mo", "mi", "sec")  # "min" is as often a minimum
_NOT_AN_AGE = re.compile(
    "down|downtime|repair|labou?r|man|work|per|delay|outage|lead|warranty|planned|remaining"
    "|suspension|suspended|censor|censored|censoring"
)
_MULTIPLE = re.compile("(hundreds|thousands|millions)of(hours|cycles|miles|km|kilomet..s|revolutions)")
_MAX_HEADER = 200  # characters that are looked at
_MAX_KNOWN_HEADER = 60


@lru_cache(maxsize=8192)
def plain_name(header: str) -> str:
    """A header without its case, accents, spaces and punctuation: "Serial No." is "serialno"."""
    return "".join(_words(header)) or header.strip()


def without_brackets(header: str) -> str:
    """The `plain_name` of a header with any remark in brackets taken out."""
    return plain_name(re.sub(r"\(.*\)|\[.*\]", "", header[:_MAX_HEADER]))


def says_failure(header: str) -> bool:
    return "fail" in plain_name(header)


def says_suspension(header: str) -> bool:
    return bool(re.search("suspen|censor", plain_name(header)))


def names_equipment(header: str, numbered: bool = False) -> bool:
    """Whether the header is like "Truck no"; or, unless it must be `numbered`, like "Truck"."""
    ending = "(id|no|nr|number|tag)" if numbered else "(id|no|nr|number|tag|name|code|)"
    return bool(re.fullmatch(f"({_EQUIPMENT.replace(' ', '|')}){ending}", plain_name(header)))


def stated_unit(header: str) -> str | None:
    """The unit of age that a header states, such as "hours" for "Age (hr)"."""
    return _split_unit(header)[1]


def match_header(header: str, role: str) -> int | None:
    """SURE or LIKELY if the header is a usual name for the role, and otherwise None."""
    name, unit = _split_unit(header) if role in AGE_ROLES else (plain_name(header), None)
    for spelling in (name, without_brackets(header)):
        if spelling in _MATCHES[role]:
            return _MATCHES[role][spelling]
    if role == "time" and _MULTIPLE.fullmatch(plain_name(header)):
        return LIKELY
    if not unit or any(map(_NOT_AN_AGE.fullmatch, _words(header))):
        return None
    if role == "time":  # "hours" is an age; "year" may be a calendar year and "engine hours" anything
        return SURE if not name and plain_name(header) not in ("year", "month", "week", "day") else LIKELY
    return LIKELY if role == "meter" and not name else None


@lru_cache(maxsize=8192)
def is_known_header(text: str) -> bool:
    """Whether the text is a usual name for any role."""
    if len(text) >= _MAX_KNOWN_HEADER or text.strip()[:1].isdigit():
        return False
    return any(match_header(text, role) is not None for role in HEADER_ROLES)


def _words(header: str) -> list[str]:
    """The words of a header in lower case with no accents. "installDate" has two."""
    letters = unicodedata.normalize("NFKD", header[:_MAX_HEADER])
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unaccented).casefold())


@lru_cache(maxsize=8192)
def _split_unit(header: str) -> tuple[str, str | None]:
    """A header's plain name without its unit, and that unit: "Age in hours" is ("age", "hours")."""
    words, name = _words(header), plain_name(header)
    is_scaled = any(word.strip("x").startswith(("10", "thousand", "hundred", "million")) for word in words)
    if is_scaled or "per" in words:
        return name, None
    for index, word in reversed(list(enumerate(words))):
        if _is_unit_word(word, header, is_last=0 < index == len(words) - 1):
            rest = words[:index] + words[index + 1 :]
            if len(rest) > 1 and rest[-1] == "in":
                rest.pop()
            return "".join(rest), _UNIT_WORDS[word]
    if re.fullmatch("(k|kilo|mega)(hours|hrs|cycles|miles)", name):
        return "", name
    for unit in ("hours", "days", "months", "years", "cycles", "miles"):
        if name.endswith(unit):
            return name.removesuffix(unit), unit
    return name, None


def _is_unit_word(word: str, header: str, is_last: bool) -> bool:
    if word not in _UNIT_WORDS:
        return False
    if len(word) == 1:  # a letter must be set apart at the end: "age_h" and "Age (s)", not "F or S"
        return is_last and bool(re.search(r"(_[hdy]|[ _][(\[][hdys][)\]])\s*$", header, re.IGNORECASE))
    return is_last or word not in _AMBIGUOUS_UNIT_WORDS
