"""Whether the time to solve a fault tree turns on how its file is written.

    python benchmarks/shuffled_trees.py FOLDER [SHUFFLES]

Each Open-PSA tree in FOLDER is solved as it is, and with its definitions and the inputs of every gate in
random orders. So is a version that is not coherent, with one use of a basic event in twenty negated. All the
orders of a version must give the same probability.
"""

import sys
import time
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

from measuring import print_table

from fleetrel.system.study import read_system

NEGATED_SHARE = 0.05
UNORDERED_TAGS = ("define-fault-tree", "model-data", "and", "or", "atleast")


def negate_some_events(root):
    random = Random(0)
    for gate in [element for element in root.iter() if element.tag in ("and", "or", "atleast")]:
        for index, child in enumerate(gate):
            if child.tag == "basic-event" and random.random() < NEGATED_SHARE:
                gate[index] = ElementTree.Element("not")
                gate[index].append(child)


def shuffle(root, random):
    for element in list(root.iter()):
        if element.tag in UNORDERED_TAGS:
            element[:] = random.sample(list(element), len(element))


def solve(root):
    """Return the top event's probability, and the seconds of CPU that it took."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "tree.xml"
        ElementTree.ElementTree(root).write(path)
        start = time.process_time()
        probability = float(read_system(path, mission=1.0).law.unreliability(1.0))
        return probability, time.process_time() - start


def measure(path, is_negated, shuffles):
    """Return the seconds of the slowest order, those as written, and the largest relative difference."""
    root, random = ElementTree.parse(path).getroot(), Random(1)
    if is_negated:
        negate_some_events(root)
    expected, seconds_as_written = solve(root)
    slowest, difference = seconds_as_written, 0.0
    for _ in range(shuffles):
        shuffle(root, random)
        probability, seconds = solve(root)
        slowest, difference = (
            max(slowest, seconds),
            max(difference, abs(probability - expected) / (expected or 1)),
        )
    return slowest, seconds_as_written, difference, path.stem


def main(folder, shuffles):
    for version, is_negated in (("as published", False), ("with negations", True)):
        rows = sorted((measure(path, is_negated, shuffles) for path in folder.rglob("*.xml")), reverse=True)
        difference = max(difference for _, _, difference, _ in rows)
        print(f"\n{len(rows)} trees {version}, each shuffled {shuffles} times, agree to {difference:.0e}.\n")
        slowest = [(name, f"{written:.1f}", f"{worst:.1f}") for worst, written, _, name in rows[:5]]
        print_table(("Tree", "As written (s)", "Slowest order (s)"), slowest)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 3)
    else:
        print(__doc__)
