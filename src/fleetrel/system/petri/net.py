"""A stochastic Petri net: places that hold tokens, and transitions that move them.

A marking is the number of tokens in every place, and is the state of the net.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetrel.base.arrays import Array, Mask
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.acceleration.conditions import ConditionFactors
from fleetrel.physics.interval_parameters import Parameter, Point

Markings = NDArray[np.int32]  # (markings, places)
Tokens = dict[int, int]  # a number of tokens, by the index of a place


def has_tokens(markings: Markings, tokens: Tokens) -> Mask:
    """Mark the markings that have at least these tokens."""
    enough = np.ones(len(markings), dtype=bool)
    for place, count in tokens.items():
        enough &= markings[:, place] >= count
    return enough


@dataclass(frozen=True)
class Transition:
    """A transition, which takes its `inputs` and gives its `outputs` when it fires.

    A timed one has a `law` of the time from being enabled to firing. An immediate one has a `weight` and a
    `priority` instead. The law and the weight are functions of a point in the net's intervals.
    """

    node: Node  # its entry in the file, for its name and for errors
    inputs: Tokens
    outputs: Tokens
    read_arcs: Tokens  # must be there, and stay
    inhibitor_arcs: Tokens  # any one of them disables it
    is_exponential: bool = False
    law: Callable[[Point], Law] | None = None
    weight: Parameter | None = None
    priority: int = 0  # 0 for a timed one
    servers: int = 1  # how many sets of inputs it serves at once, each on its own clock
    memory: bool = False  # whether a clock that was disabled goes on where it stopped
    speed_rules: tuple[tuple[Tokens, ConditionFactors], ...] = ()  # each applies while its tokens are there

    @property
    def is_immediate(self) -> bool:
        return self.law is None

    def enabling_degree(self, markings: Markings) -> NDArray[np.int32]:
        """Return how many times over it is enabled in each marking, up to its number of servers."""
        degree = np.where(has_tokens(markings, self.read_arcs), self.servers, 0).astype(np.int32)
        for place, count in self.inputs.items():
            degree = np.minimum(degree, markings[:, place] // count)
        for place, count in self.inhibitor_arcs.items():
            degree[markings[:, place] >= count] = 0
        return degree

    def clock_speed(self, markings: Markings, point: Point) -> Array:
        """Return how fast its clocks run in each marking: 1, times the effect of each rule that applies."""
        speed = np.ones(len(markings))
        for tokens, harshness in self.speed_rules:
            speed[has_tokens(markings, tokens)] *= harshness.speed(point) * harshness.factor(point)
        return speed


@dataclass(frozen=True)
class PetriNet:
    """A net as its file gives it. It has failed in a marking that has the tokens of any of `failed_when`."""

    node: Node  # its entry in the file, for errors
    places: tuple[str, ...]
    initial_marking: tuple[int, ...]
    transitions: tuple[Transition, ...]
    failed_when: tuple[Tokens, ...]
