import pytest

from fleetrel.base.errors import InputError
from fleetrel.base.yaml_nodes import parse_document, read_document


def test_scalars_stay_text_until_asked():
    found = parse_document("no: 007\nrate: 1e-5\nquoted: 'null'\nempty:\n").mapping()
    assert (found["no"].text(), found["rate"].number(), found["quoted"].text()) == ("007", 1e-5, "null")
    assert (found["empty"].sequence(), found["rate"].line) == ([], 2)


def test_aliases_and_merges_are_written_out():
    found = (
        parse_document("a: &pump {cost: 1, weight: 2}\nb: {<<: *pump, cost: 3}\n").mapping()["b"].mapping()
    )
    assert {key: node.number() for key, node in found.items()} == {"cost": 3, "weight": 2}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_usual_encodings_are_read(tmp_path, encoding):
    (tmp_path / "a.yaml").write_bytes("name: Kühler\r\n".encode(encoding))
    assert read_document(tmp_path / "a.yaml").mapping()["name"].text() == "Kühler"


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(40))
TOWER = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(200))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: 1\nb: 2\na: 3\n", "line 3: 'a' is given twice, first on line 1"),
        ("a: [1, 2\nb: 3\n", "line 2: this is not valid YAML"),
        ("é: 1\nb:\n\tc: 2\n", "line 3: this is not valid YAML: the line has a tab"),
        ("```yaml\na: 1\n```\n", "line 1: .*Delete any ``` lines"),
        ("a: 1\n---\nb: 2\n", "second document"),
        ("a: &self [*self]\n", "not defined above"),
        ("[" * 500 + "]" * 500, "nests deeper"),
        (TOWER, "nests deeper"),
        (BOMB, "once its aliases are written out"),
        ("a: \x00", "not a YAML text file"),
    ],
    ids=range(10),
)
def test_a_bad_document_is_refused_with_its_line(text, words):
    with pytest.raises(InputError, match=words):
        parse_document(text, "f.yaml")


@pytest.mark.parametrize("text", ["1,5", "nan", ".inf", "1e999", "5 h", "[1]"])
def test_only_plain_finite_numbers_are_numbers(text):
    with pytest.raises(InputError, match="rate must be a number"):
        parse_document(f"rate: {text}").mapping()["rate"].number()


def test_another_alphabets_code_page_is_refused_and_not_garbled(tmp_path):
    (tmp_path / "a.yaml").write_bytes("mission: 5\nname: Насос\n".encode("cp1251"))
    with pytest.raises(InputError, match="line 2: the file is neither Unicode nor Western"):
        read_document(tmp_path / "a.yaml")


def test_pasted_no_break_spaces_are_spaces():
    assert parse_document("a:\n\xa0\xa0b:\xa05").mapping()["a"].mapping()["b"].number() == 5
