"""A system's block diagram, shaded by how much of the system's risk each part causes."""

from bisect import bisect
from dataclasses import dataclass

from fleetrel.reports.charts import shapes, style
from fleetrel.reports.charts.drawing import key
from fleetrel.reports.charts.layers import Swatch
from fleetrel.reports.charts.network import network, stages
from fleetrel.reports.charts.shapes import GAP, WIRE, Shape
from fleetrel.reports.charts.sheet import Sheet
from fleetrel.reports.content import Figure
from fleetrel.reports.figures import percent
from fleetrel.reports.words import counted, sentences
from fleetrel.system.results import Block, Component, SystemResult

_STEPS = (0.02, 0.1, 0.25, 0.5)
_STEP_NAMES = ("under 2%", "2 to 10%", "10 to 25%", "25 to 50%", "over 50%")
_LINE = 600.0
_LARGEST = (900.0, 620.0)  # past this a printed diagram is too small to read
_MOST_IN_SERIES, _MOST_STACKED, _MOST_LINKS = 30, 8, 24


def block_diagram(system: SystemResult) -> Figure | None:
    if system.structure is None:
        return None
    parts = {part.name: part for part in system.components}
    for depth in range(8, -1, -1):
        layout = _Layout(parts)
        shape = layout.shape(system.structure, depth, _LINE)
        if shape.width <= _LARGEST[0] and shape.height <= _LARGEST[1]:
            break
    sheet = Sheet(round(shape.width + 2 * GAP + 8), round(shape.height + 8))
    into, out, end = 4 + shape.entry, 4 + shape.exit, 4 + GAP + shape.width
    sheet.segments([((4, into), (4 + GAP, into)), ((end, out), (end + GAP, out))], WIRE)
    sheet.marks([4, end + GAP], [into, out], WIRE, 6)
    shape.paint(sheet, 4 + GAP, 4)
    names = _part_names(system.structure)
    caption = sentences(
        "The system works while there is a path of working parts from left to right",
        "Each box gives the part's reliability, and is shaded by the share of the "
        "system's risk that would go "
        "if the part never failed",
        "A name that appears twice is one part" if len(set(names)) < len(names) else "",
        "A dashed box stands for several parts, and takes the shade of the worst"
        if layout.summarised
        else "",
    )
    keys = (
        key(name, Swatch(fill=fill, opacity=1))
        for name, fill in zip(_STEP_NAMES, style.IMPORTANCE, strict=True)
    )
    return Figure("Block diagram", caption, sheet.svg(), sheet.width, tuple(keys), wide=True)


@dataclass
class _Layout:
    parts: dict[str, Component]
    summarised: bool = False

    def shape(self, block: Block, depth: int, widest: float) -> Shape:
        if block.kind == "part":
            part = self.parts.get(block.name or "")
            return shapes.box(block.name or "", percent(part.reliability) if part else "", self._fill(block))
        if block.kind == "network" and len(pieces := stages(block)) > 1:
            block = Block(kind="series", name=block.name, of=tuple(pieces))
        if depth == 0 or len(block.links) > _MOST_LINKS:
            return self._summary(block.name or _rule(block) or block.kind, block)
        if block.kind == "network":
            shape = network(block, [self.shape(each, depth - 1, widest / 3) for each in block.of])
        elif block.kind == "series":
            shape = shapes.chain(self._members(block, _MOST_IN_SERIES, depth, widest - 20), widest)
        else:
            shape = shapes.stack(self._members(block, _MOST_STACKED, depth, widest - 60), _rule(block))
        return shapes.framed(shape, block.name) if block.name else shape

    def _members(self, block: Block, most: int, depth: int, widest: float) -> list[Shape]:
        """The members' shapes; of too many, the riskiest in their own order, then one box for the rest."""
        ranked = sorted(range(len(block.of)), key=lambda at: -self._risk(block.of[at]))
        keep = len(ranked) if len(ranked) <= most else most - 2
        members = [self.shape(block.of[at], depth - 1, widest) for at in sorted(ranked[:keep])]
        if rest := tuple(block.of[at] for at in ranked[keep:]):
            members.append(self._summary(f"{len(rest):,} more", Block(kind=block.kind, of=rest)))
        return members

    def _summary(self, name: str, block: Block) -> Shape:
        self.summarised = True
        return shapes.box(
            name, counted(len(set(_part_names(block))), "part"), self._fill(block), summary=True
        )

    def _risk(self, block: Block) -> float:
        known = (self.parts[name] for name in _part_names(block) if name in self.parts)
        return max((round(part.criticality or 0.0, 12) for part in known), default=0.0)

    def _fill(self, block: Block) -> str:
        return style.IMPORTANCE[bisect(_STEPS, self._risk(block))]


def _rule(block: Block) -> str:
    if block.kind == "k_of_n":
        return f"{block.k} of {len(block.of)}"
    return "standby" if block.kind == "standby" else ""


def _part_names(block: Block) -> list[str]:
    if block.kind == "part":
        return [block.name or ""]
    return [name for member in block.of for name in _part_names(member)]
