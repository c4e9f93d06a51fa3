import math

import pytest
from support.command import answer, fleetrel
from support.systems import evaluated, system_document

from fleetrel.base.errors import InputError

PARTS = "mission: 1\ncomponents:\n  pump: {exponential: {rate: 1}}\n  valve: {reliability: 0.9}\n"
RATE = {"exponential": {"rate": 1e-3}}
PAIR = {"standby": {"of": ["a", "b"]}}


@pytest.mark.parametrize(
    ("rest", "line", "words"),
    [
        ("structure:\n  series: [pump, vavle]", 6, "Did you mean 'valve'"),
        ("structure:\n  paralel: [pump, valve]", 6, "Did you mean 'parallel'"),
        ("structure: [pump, valve]", 5, "Say how the parts are joined"),
        ("structure: {series: []}", 5, "lists no parts"),
        ("structure: {series: [pump], parallel: [valve]}", 5, "needs one"),
        ("structure: {k_of_n: {k: 3, of: [pump, valve]}}", 5, "lists only 2"),
        ("structure: {standby: [pump, pump]}", 5, "also used elsewhere"),
        ("structure: {series: [valve, standby: [pump, valve]]}", 5, "valve waits its turn"),
        ("structure: {standby: {of: [pump, valve], switch: 95}}", 5, "at most 1"),
        ("structure: {standby: {of: [pump, valve], switch: [0.9, 0.8]}}", 5, "runs backwards"),
        ("structure: {network: {source: s, sink: t, links: [[s, m, pump], [n, t, valve]]}}", 5, "no path"),
        ("structure: {network: {source: s, sink: t, links: [[s, t]]}}", 5, "[from, to, part]"),
        ("structure: x\nsubsystems:\n  x: {series: [y]}\n  y: {series: [x]}", 8, "x > y > x"),
        ("structure: {series: [pump, valve]}\ncommon_cause: [{of: [pump, valve], beta: 0.1}]", 6, "unlike"),
        ("structure: pump\ntarget: 95", 6, "between 0 and 1"),
        ("structure: pump\nwindows: [[5, 2]]", 6, "not a window"),
        ("structure: {series: {copies: 999, of: {series: {copies: 999, of: pump}}}}", 5, "work limit"),
        ("  fan: {cost: 3}\nstructure: fan", 5, "fan has no law"),
        ("  fan: {exponential: {rate: 1}, agee: 5}\nstructure: fan", 5, "Did you mean 'age'"),
        ("  fan: {reliability: 0.9, count: 3}\nstructure: fan", 5, "{copies: 3, of: NAME}"),
        ("  fan: {reliability: 0.9, repair: 24h}\nstructure: fan", 5, "{exponential: {mean: 24}}"),
    ],
)
def test_a_mistake_in_a_system_file_gets_its_line_and_a_remedy(read, rest, line, words):
    with pytest.raises(InputError) as refusal:
        read(PARTS + rest)
    assert (refusal.value.line, words in str(refusal.value)) == (line, True), str(refusal.value)


def test_what_is_probably_a_slip_is_evaluated_with_a_warning():
    links = "[[s, t, pump], [s, tt, fan]]"
    result = evaluated(
        f"{PARTS}  fan: {{reliability: 0.5, volume: 2}}\n"
        f"structure: {{network: {{source: s, sink: t, links: {links}}}}}"
    )
    assert result.reliability == pytest.approx(math.exp(-1))
    assert [word in text for word, text in zip(("valve", "volume", "tt"), result.warnings, strict=True)] == [
        True
    ] * 3


def test_a_standby_block_written_out_twice_is_one_physical_block():
    paths = {"parallel": [{"series": [PAIR, "c"]}, {"series": [PAIR, "d"]}]}
    result = evaluated(system_document(paths, **dict.fromkeys("abcd", RATE)))
    assert result.reliability == pytest.approx(2 / math.e * (1 - (1 - 1 / math.e) ** 2), rel=1e-8)


def test_the_same_parts_in_unlike_standby_blocks_are_refused():
    other = {"standby": {"of": ["a", "b"], "switch": 0.9}}
    with pytest.raises(InputError, match="also used elsewhere"):
        evaluated(system_document({"parallel": [PAIR, other]}, a=RATE, b=RATE))


def test_a_standby_block_with_no_spare_is_its_duty_unit():
    assert evaluated(system_document({"standby": ["a"]}, a=RATE)).reliability == pytest.approx(1 / math.e)


def test_many_nines_keep_the_digits_of_their_unreliability():
    result = evaluated(system_document("a", a={"reliability": 0.999999999999}))
    assert result.unreliability == pytest.approx(1e-12, rel=1e-12, abs=0)


def test_the_commands_print_names_as_text_and_strict_json(tmp_path):
    (file := tmp_path / "s.yaml").write_text("""
        mission: 1
        components: {"[red]pump\\e[0m": {weibull: {shape: 0.5, scale: 4}, cost: 2}}
        structure: "[red]pump\\e[0m"
    """)
    for command in ("system", "recommend"):
        shown = fleetrel(command, file).stdout
        assert ("[red]pump" in shown, "\x1b" in shown, "60.65%" in shown) == (True, False, True)
    plan = answer("recommend", file, "--mission", 4, "--budget", "cost=3")["plan"]
    assert plan["reliability"] == pytest.approx(1 - (1 - math.exp(-1)) ** 2)
    assert "NAME=NUMBER" in fleetrel("recommend", file, "--budget", "3", code=2).stderr
