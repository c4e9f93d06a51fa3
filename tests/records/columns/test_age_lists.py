"""Bare lists of ages, and lines of JSON that are not whole."""

import json

import pytest
import xlsxwriter
from support.records import load, set_aside, spans

from fleetrel.base.errors import InputError
from fleetrel.records.gate.quarantine import write_quarantine


@pytest.mark.parametrize(
    "header", ["Failure times,Suspension times", "Failures,Suspensions", "failures,right_censored"]
)
def test_lists_side_by_side_give_a_life_for_each_age(tmp_path, header):
    loaded = load(tmp_path, f"{header}\n10,20\n30,5\n,40\n")
    assert spans(loaded) == [(5, None), (10, 10), (20, None), (30, 30), (40, None)]
    assert loaded.reading.counts.accepted == 5


@pytest.mark.parametrize(
    "text",
    [
        "id,failure time,suspension time\na,10,20\nb,30,\n",
        "failure time,suspension time\n10,20\n,25\n30,40\n",
        "failures,suspensions\n3,20\n4,30\n",
    ],
)
def test_rows_that_may_pair_their_figures_are_not_lists(tmp_path, text):
    with pytest.raises(InputError, match="--map time="):
        load(tmp_path, text)


def test_failure_times_beside_a_censored_flag_are_not_lists(tmp_path):
    assert spans(load(tmp_path, "failure times,censored\n10,0\n20,1\n")) == [(10, 10), (20, None)]


def test_one_bad_age_in_a_list_is_mended_without_doubling_its_neighbour(tmp_path):
    text = "Failures,Suspensions\n10,-20\n30,\n"
    loaded = load(tmp_path, text, max_rejected=1)
    assert (spans(loaded), set_aside(loaded)) == ([(10, 10), (30, 30)], {2: "time_possible"})
    write_quarantine(loaded.quarantine, path := tmp_path / "q.csv")
    mended = load(tmp_path, text, path.read_bytes().replace(b",-20", b",20"))
    assert spans(mended) == [(10, 10), (20, None), (30, 30)]


def test_one_column_of_ages_needs_no_header(tmp_path):
    loaded = load(tmp_path, "10\r\n\r\n20.5+\r\noops\r\n30\r\n", max_rejected=1)
    assert (spans(loaded), set_aside(loaded)) == ([(10, 10), (20.5, None), (30, 30)], {4: "time_readable"})
    assert spans(load(tmp_path, "2024\nhours\n10\n20\n")) == [(10, 10), (20, 20)]


def test_a_workbook_of_ages_needs_no_header(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "ages.xlsx") as book:
        book.add_worksheet().write_column("A1", [10, 20.5])
    assert spans(load(tmp_path, path.read_bytes())) == [(10, 10), (20.5, 20.5)]


@pytest.mark.parametrize("bad", ['{"hours": 2', '{"hours": 2x, "status": "F"}', "oops", "[1]", "{}"])
def test_a_malformed_line_of_json_goes_to_quarantine_as_typed(tmp_path, bad):
    a, b, c = (json.dumps({"hours": age, "status": status}) for age, status in ((1, "F"), (3, "S"), (4, "F")))
    text = "\n".join([a, bad, b, bad, c])
    loaded = load(tmp_path, text, max_rejected=1)
    assert spans(loaded) == [(1, 1), (3, None), (4, 4)]
    assert set_aside(loaded) == {2: "line_is_json", 4: "line_is_json"}
    assert bad in json.loads(loaded.quarantine["row"][0]).values()
