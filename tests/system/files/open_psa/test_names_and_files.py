import pytest
from support.fault_trees import basic, element, event, gate, model

from fleetrel.base.errors import InputError
from fleetrel.project.filesystem.discovery import discover_models
from fleetrel.project.folder import ProjectFolder
from fleetrel.system.study import evaluate_system, read_system

TOP = gate("top", element("or", event("a"), event("b")))
DATA = element("opsa-mef", element("model-data", basic("a", 0.1), basic("b", 0.2)))


@pytest.fixture
def write(tmp_path):
    def write_file(name, text):
        (path := tmp_path / "systems" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    return write_file


def train(name, *definitions):
    return element("define-component", *definitions, name=name, role="private")


def test_a_private_name_hides_a_public_one_only_in_its_own_container(read):
    lost = gate("lost", element("or", event("pump"), event("bus")))
    top = gate("top", element("and", event("left.lost"), event("t.right.lost")))
    trains = train("left", lost, basic("pump", 0.1)), train("right", lost, basic("bus", 0.01, role="public"))
    result = evaluate_system(read(model(top, *trains, basic("pump", 0.5))))
    assert result.unreliability == pytest.approx(0.01 + 0.99 * 0.1 * 0.5)
    assert [part.name for part in result.components] == ["t.left.pump", "bus", "pump"]
    with pytest.raises(InputError, match=r"'t\.left\.lost' is private"):
        read(model(gate("top", event("lost")), *trains, basic("pump", 0.5)))


def test_several_files_are_one_model_in_any_order(write):
    tree, data = write("tree.xml", model(TOP)), write("data.xml", DATA)
    for paths in ([tree, data], [data, tree], [tree, data, data]):
        result = evaluate_system(read_system(paths))
        assert (result.name, result.unreliability) == ("t", pytest.approx(0.28))
    with pytest.raises(InputError, match=r"defined twice, first on line 1 of data\.xml"):
        read_system([tree, data, write("more.xml", DATA)])
    with pytest.raises(InputError, match="not an Open-PSA file"):
        read_system([tree, write("plant.yaml", "name: plant")])


@pytest.mark.parametrize(
    "include",
    [
        '<include file="parts/all.xml"/>',
        '<xi:include href="parts/all.xml" xpointer="xpointer(/opsa-mef/*)"/>',
    ],
)
def test_includes_are_followed_from_the_file_that_holds_them(write, include, tmp_path):
    write("data.xml", DATA)
    write("parts/all.xml", element("opsa-mef", element("include", file="../data.xml")))
    tree, warnings = write("tree.xml", model(TOP, include)), []
    assert evaluate_system(read_system(tree)).unreliability == pytest.approx(0.28)
    assert (discover_models(ProjectFolder(tmp_path), warnings), warnings) == ([tree], [])


def test_a_file_included_in_two_private_components_gives_two_copies(write):
    write("pump.xml", basic("pump", 0.1))
    trains = (train(name, element("include", file="pump.xml")) for name in "ab")
    tree = write("tree.xml", model(gate("top", element("and", event("a.pump"), event("b.pump"))), *trains))
    assert evaluate_system(read_system(tree)).unreliability == pytest.approx(0.01)


def test_an_include_cannot_leave_the_folder_or_go_round(write):
    outside = write("../outside.xml", DATA)
    write("data.xml", DATA).with_name("link.xml").symlink_to(outside)
    for level in range(12):
        write(f"{level}.xml", element("opsa-mef", *[element("include", file=f"{level + 1}.xml")] * 2))
    write("12.xml", element("opsa-mef"))
    refusals = dict.fromkeys(
        ["../outside.xml", outside, "link.xml", outside.as_uri()], "outside the model's folder"
    )
    refusals |= {"tree.xml": "includes itself", "none.xml": "does not exist", "0.xml": "more than 2,000"}
    for name, words in refusals.items():
        with pytest.raises(InputError, match=words):
            read_system(write("tree.xml", model(TOP, element("include", file=name))))
