"""Which rows failed and which still run, where an export says so in its own way."""

import pytest
from support.records import load, set_aside, spans, table, write

from fleetrel.base.errors import InputError
from fleetrel.records.load import SourceRefused, load_sources
from fleetrel.records.source_grouping import group_into_sources

CHANGEOUTS = """Unit No,Eq Model,Comp Desc,Comp Life Achieved,Changeout Type,Work order
T1,793F,Turbo,10 hrs,Breakdown,1
T1,793F,Turbo,20 hrs,PCR,2
T1,793F,Turbo,30 hrs,Accident damage,3
T1,793F,Turbo,40 hrs,Still fitted,
T2,789D,Turbo,50 hrs,Still fitted,
"""


def test_beside_a_word_for_running_the_other_suspensions_are_out_of_service(tmp_path):
    loaded = load(tmp_path, CHANGEOUTS, shape="lives", failed="Breakdown")
    assert spans(loaded) == [(10, 10), (20, None), (30, None), (40, None), (50, None)]
    assert loaded.lives.filter("in_service").select("component", "lower").rows() == [
        ("Turbo", 40),
        ("Turbo", 50),
    ]
    notes = " ".join(loaded.reading.notes)
    assert "Changeout Type is 'still fitted' (not 'accident damage', 'pcr')" in notes
    assert "--map 'fleet=Eq Model'" in notes


def test_codes_that_all_count_as_in_service_are_warned_of(tmp_path):
    loaded = load(tmp_path, "hours,status\n1,BD\n2,AD\n3,SF\n", failed="BD")
    assert loaded.lives["in_service"].to_list() == [False, True, True]
    assert any("status is 'ad', 'sf'" in warning for warning in loaded.reading.warnings)


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("why", ["Breakdown", "Accident", "Swapped"]),
        ("why", ["worn", "cracked", "Still fitted"]),
        ("why", ["worn", "cracked", "Planned swap"]),
        ("why", ["worn", "cracked", "left in service"]),
        ("why", ["failed", "", "failed"]),
        ("Removal reason", ["BD", "AD", "SF"]),
        ("why", ["Breakdown"] * 400 + ["Swapped"]),
    ],
)
def test_an_unused_column_of_status_words_stops_the_read(tmp_path, header, words):
    text = table(f"hours,{header}", enumerate(words, 1))
    with pytest.raises(InputError, match=f"--map 'status={header}'"):
        load(tmp_path, text)
    assert spans(load(tmp_path, text, map=["status="])) == [(n + 1, n + 1) for n in range(len(words))]


@pytest.mark.parametrize("words", [["failed", "failed"], ["north", "south"], ["seal failure", "worn"]])
def test_other_text_beside_failures_does_not(tmp_path, words):
    assert spans(load(tmp_path, table("hours,note", enumerate(words, 1)))) == [(1, 1), (2, 2)]


def test_a_mode_does_not_hide_a_column_that_calls_the_row_planned(tmp_path):
    with pytest.raises(InputError, match="--map 'status=why'"):
        load(tmp_path, "hours,mode,why\n1,wear,Accident\n2,wear,Planned\n")


def test_a_planned_swap_among_saps_damage_texts_is_no_failure(tmp_path):
    rows = [
        ("01", "01.01.2020", "11.01.2020", "Winding burnt"),
        ("01", "11.01.2020", "31.01.2020", "Planned swap"),
        ("01", "31.01.2020", "00.00.0000", ""),
    ]
    loaded = load(tmp_path, table("Equipment,Start-up date,Dismantled on,Damage text", rows))
    assert spans(loaded) == [(0, None), (10, 10), (20, None)]
    assert not loaded.reading.warnings


@pytest.mark.parametrize(
    ("header", "bad", "good", "reason"),
    [
        ("installed,removed,status", "xx23-06-03,,S", "2023-06-03,,S", "installation date is not a date"),
        ("installed,removed,status", "2023-06-03,###,F", "2023-06-03,,S", "removal date is not a date"),
        ("hours,status,count", "5,F,x2", "5,F,2", "count is not a number"),
        ("hours,inspected,failed", "5,x9,x2", "5,9,2", "number inspected is not a number"),
    ],
)
def test_a_spoilt_column_keeps_its_role_for_the_gate_to_refuse(tmp_path, header, bad, good, reason):
    with pytest.raises(SourceRefused, match=f"300 of 400 rows.*{reason}"):
        load(tmp_path, "\n".join([header, *[bad] * 300, *[good] * 100]))


def test_all_missing_roles_are_named_at_once(tmp_path):
    message = "(?s)as the installation date or the removal date.*--map installed=COLUMN --map removed=COLUMN"
    with pytest.raises(InputError, match=message):
        load(tmp_path, "a,b\n2020-01-01,2020-02-01\n", shape="dated")


@pytest.mark.parametrize("role", ["unit", "serial"])
def test_only_rows_alike_in_every_column_are_duplicates(tmp_path, role):
    text = f"{role},hours,status,order\na,5,F,1\na,5,F,2\na,5,F,2\n"
    loaded = load(tmp_path, text, shape="lives", max_rejected=1)
    assert (spans(loaded), set_aside(loaded)) == ([(5, 5), (5, 5)], {4: "no_duplicate"})
    with pytest.raises(InputError, match="--map component="):
        load(tmp_path, text, max_rejected=1)


def test_twin_spells_that_differ_in_an_unused_column_are_warned_of(tmp_path):
    rows = [("a", "2020-01-01", "2020-01-11", "F", side) for side in ("fore", "aft")]
    loaded = load(tmp_path, table("unit,installed,removed,status,where", rows), max_rejected=1)
    assert set_aside(loaded) == {3: "no_overlap"}
    assert any("--map component=" in warning for warning in loaded.reading.warnings)


def test_a_failed_value_need_occur_in_only_one_source(tmp_path):
    def read(*words):
        files = [write(tmp_path, f"hours,status\n5,{word}\n", f"{word}.csv") for word in words]
        return load_sources(group_into_sources(files, {"failed": "worn"})).lives

    assert dict(read("moved", "worn").select("fleet", "upper").rows()) == {"moved": None, "worn": 5}
    for words in (("moved", "lent"), ("failed", "worn")):
        with pytest.raises(InputError, match="never holds 'worn'"):
            read(*words)


def test_a_status_that_only_contains_a_failed_value_is_warned_of(tmp_path):
    loaded = load(tmp_path, "hours,status\n1,CM\n2,CM (urgent)\n", failed="CM")
    assert spans(loaded) == [(1, 1), (2, None)]
    assert any("'cm (urgent)'" in warning for warning in loaded.reading.warnings)
