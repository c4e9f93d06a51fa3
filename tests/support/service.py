"""Systems in service for tests: random small ones, and a plain event simulation to check them by."""

import heapq
import itertools
import math
import random
from collections import deque

import numpy as np
from support.systems import evaluated


def exponential(mean):
    return {"exponential": {"mean": mean}}


def serviced(structure, mission=1000, top=None, **components):
    return {"mission": mission, "components": components, "structure": structure, **(top or {})}


def service_of(document):
    return evaluated(document).service


def random_system(seed, markov=True):
    """A system of three to five parts that draws on every feature."""
    rng = random.Random(seed)

    def duration(mean, may_be_fixed=True):
        laws = [{"weibull": {"mean": mean, "shape": rng.choice([0.8, 2, 3])}}, exponential(mean)]
        return exponential(mean) if markov else rng.choice([*laws, mean] if may_be_fixed else laws)

    components = {}
    for name in "abc":
        entry = duration(rng.uniform(60, 150), may_be_fixed=False) | {"repair": duration(rng.uniform(5, 20))}
        if rng.random() < 0.35:
            entry["spares"] = {"stock": rng.randint(0, 1), "lead_time": duration(rng.uniform(10, 50))}
        if rng.random() < 0.2:
            entry["inspection"] = rng.choice([20, 30])
            if rng.random() < 0.5:
                del entry["repair"]
        if rng.random() < 0.3:
            entry["capacity"] = rng.choice([0.4, 0.6])
        components[name] = entry
    pair, standby = (
        {"copies": 2, "of": "a"},
        {"switch": rng.choice([1, 0.8]), "dormancy": rng.choice([0, 0.4])},
    )
    bridge = [["s", "x", "a"], ["s", "y", "b"], ["x", "y", "c"], ["x", "t", "b"], ["y", "t", "a"]]
    structures = [
        {"series": [{"parallel": [pair]}, {"parallel": ["b", "c"]}]},
        {"series": [{"k_of_n": {"k": 2, "of": [{"copies": 3, "of": "a"}]}}, "b"]},
        {"parallel": [{"standby": {"of": [pair], **standby}}, {"series": ["b", "c"]}]},
        {"standby": {"of": [{"series": ["a", "b"]}, "c"], **standby}},
        {"parallel": [{"copies": 2, "of": {"series": ["a", "b"]}}]},
        {"parallel": [{"series": ["a", "b"]}, {"series": ["a", "c"]}]},
        {"standby": {"of": ["a", "b", "c"], **standby}},
        {"network": {"source": "s", "sink": "t", "links": bridge}},
    ]
    kind = seed % len(structures)
    top = {"crews": rng.randint(1, 2)} if rng.random() < 0.7 else {}
    if kind in (0, 1, 2, 4) and rng.random() < 0.5:
        top["common_cause"] = [{"of": ["a"], "beta": 0.2}]
    return serviced(structures[kind], 200, top, **components)


class PlainSimulation:
    """One history of a system document, one event at a time, as the manual words the rules."""

    def __init__(self, document, rng):
        self.rng, self.now, self.events, self.order = rng, 0.0, [], itertools.count()
        self.components, self.parts, self.standbys = document["components"], {}, []
        self.top = self.expand(document["structure"], "")
        self.free_crews, self.crew_queue = document.get("crews", math.inf), deque()
        self.shelf = {
            name: each["spares"]["stock"] for name, each in self.components.items() if "spares" in each
        }
        self.spare_queue = {name: deque() for name in self.shelf}
        self.asked, self.filled = dict.fromkeys(self.shelf, 0), dict.fromkeys(self.shelf, 0)
        self.beta = {cause["of"][0]: cause["beta"] for cause in document.get("common_cause", ())}
        self.shock_number = dict.fromkeys(self.beta, 0)
        for part in self.parts.values():
            self.renew(part)
        self.set_speeds(self.top, 1.0)

    def expand(self, block, suffix):
        if isinstance(block, str):
            fresh = {"kind": "part", "component": block, "up": True, "speed": 0.0, "since": 0.0, "version": 0}
            return self.parts.setdefault(block + suffix, fresh)
        [(kind, body)] = block.items()
        body = {"of": body} if isinstance(body, list) else body
        members = []
        for item in body.get("of") or [link[2] for link in body["links"]]:
            if isinstance(item, dict) and "copies" in item:
                members += [self.expand(item["of"], f"{suffix}#{n}") for n in range(item["copies"])]
            else:
                members.append(self.expand(item, suffix))
        node = {**body, "kind": kind, "of": members, "duty": 0, "worked": [True] * len(members)}
        if kind == "standby":
            self.standbys.append(node)
        return node

    def draw(self, entry, hazard_share=1.0):
        if not isinstance(entry, dict):
            return entry
        law = entry.get("weibull") or {**entry["exponential"], "shape": 1}
        scale = law["mean"] / math.gamma(1 + 1 / law["shape"])
        return scale * (self.rng.expovariate(1) / hazard_share) ** (1 / law["shape"])

    def schedule(self, time, action, *arguments):
        heapq.heappush(self.events, (time, self.rng.random(), next(self.order), action, arguments))

    def renew(self, part):
        name = part["component"]
        part.update(up=True, speed=0.0, left=self.draw(self.components[name], 1 - self.beta.get(name, 0)))
        if name in self.beta and part is self.copies(name)[0]:
            self.renew_shock(name)

    def copies(self, name):
        return [part for part in self.parts.values() if part["component"] == name]

    def renew_shock(self, name):
        self.shock_number[name] += 1
        wait = self.draw(self.components[name], self.beta[name])
        self.schedule(self.now + wait, self.shock, name, self.shock_number[name])

    def shock(self, name, number):
        if number == self.shock_number[name]:
            for part in self.copies(name):
                self.fail(part, part["version"])
            self.renew_shock(name)

    def set_speeds(self, node, speed):
        if node["kind"] != "part":
            for place, member in enumerate(node["of"]):
                waits = node["kind"] == "standby" and place != node["duty"]
                self.set_speeds(member, speed * node.get("dormancy", 0) if waits else speed)
        elif node["up"] and speed != node["speed"]:
            node["left"] -= node["speed"] * (self.now - node["since"])
            node.update(speed=speed, since=self.now, version=node["version"] + 1)
            if speed:
                self.schedule(self.now + node["left"] / speed, self.fail, node, node["version"])

    def fail(self, part, version):
        if part["up"] and version == part["version"]:
            part.update(up=False, version=version + 1)
            every = self.components[part["component"]].get("inspection")
            self.schedule((self.now // every + 1) * every if every else self.now, self.find, part)

    def find(self, part):
        name = part["component"]
        if name in self.shelf:
            self.schedule(
                self.now + self.draw(self.components[name]["spares"]["lead_time"]), self.deliver, name
            )
            self.asked[name] += 1
            if not self.shelf[name]:
                self.spare_queue[name].append(part)
                return
            self.shelf[name] -= 1
            self.filled[name] += 1
        self.call_crew(part)

    def deliver(self, name):
        if self.spare_queue[name]:
            self.call_crew(self.spare_queue[name].popleft())
        else:
            self.shelf[name] += 1

    def call_crew(self, part):
        repair = self.components[part["component"]].get("repair")
        if repair is None:
            self.renew(part)
        elif self.free_crews:
            self.free_crews -= 1
            self.schedule(self.now + self.draw(repair), self.finish, part)
        else:
            self.crew_queue.append(part)

    def finish(self, part):
        self.renew(part)
        self.free_crews += 1
        if self.crew_queue:
            self.call_crew(self.crew_queue.popleft())

    def change_over(self):
        for node in self.standbys:
            works = [self.works(member) for member in node["of"]]
            mended = [now and not before for now, before in zip(works, node["worked"], strict=True)]
            if not works[node["duty"]]:
                if any(mended):
                    node["duty"] = mended.index(True)
                elif (
                    node["worked"][node["duty"]] and any(works) and self.rng.random() < node.get("switch", 1)
                ):
                    node["duty"] = works.index(True)
            node["worked"] = works
        self.set_speeds(self.top, 1.0)

    def works(self, node):
        if node["kind"] == "part":
            return node["up"]
        members = [self.works(member) for member in node["of"]]
        if node["kind"] == "network":
            return self.flow(node, members) > 0
        needed = {"series": len(members), "parallel": 1, "k_of_n": node.get("k")}
        return members[node["duty"]] if node["kind"] == "standby" else sum(members) >= needed[node["kind"]]

    def has_capacity(self, node):
        if node["kind"] == "part":
            return "capacity" in self.components[node["component"]]
        return any(map(self.has_capacity, node["of"]))

    def output(self, node):
        if not self.has_capacity(node):
            return float(self.works(node))
        if node["kind"] == "part":
            return node["up"] * self.components[node["component"]]["capacity"]
        members = [self.output(member) for member in node["of"]]
        if node["kind"] == "network":
            return self.flow(node, members)
        if node["kind"] == "standby":
            return members[node["duty"]]
        return min(members) if node["kind"] == "series" else sum(members)

    @staticmethod
    def flow(node, capacities):
        """The flow through the bridge of `random_system`, by its four cuts."""
        sx, sy, xy, xt, yt = capacities
        return min(sx + sy, xt + yt, sx + xy + yt, sy + xy + xt)

    def run(self, start, end):
        """Return the downtime, the outages and the lost output from start to end, and the first outage."""
        downtime = outages = lost = 0.0
        worked, first_outage = True, math.inf
        while self.now < end:
            time, _, _, action, arguments = heapq.heappop(self.events)
            length = max(min(time, end) - max(self.now, start), 0.0)
            works = self.works(self.top)
            if worked and not works:
                outages, first_outage = outages + (self.now >= start), min(first_outage, self.now)
            downtime += length * (not works)
            lost += length * (1 - min(self.output(self.top), 1))
            worked, self.now = works, time
            action(*arguments)
            self.change_over()
        return downtime, outages, lost, first_outage


def plain_estimates(document, histories, length, seed=0):
    """Map the names of figures to their means and standard errors, by the plain simulation."""
    rng, rows, warm_up = random.Random(seed), [], 600
    for _ in range(histories):
        history = PlainSimulation(document, rng)
        downtime, outages, lost, _ = history.run(warm_up, warm_up + length)
        row = {
            "unavailability": downtime / length,
            "outage_rate": outages / length,
            "throughput": 1 - lost / length,
        }
        rows.append(
            row | {name: history.filled[name] / asked for name, asked in history.asked.items() if asked}
        )
    estimates = {name: _mean_and_error([row[name] for row in rows]) for name in rows[0]}
    firsts, missions = [], []
    for _ in range(8 * histories):
        history, mission = PlainSimulation(document, rng), document["mission"]
        missions.append(1 - history.run(0, mission)[0] / mission)
        history, first = PlainSimulation(document, rng), math.inf
        while first == math.inf:
            first = history.run(0, history.now + 50)[3]
        firsts.append(first)
    return estimates | {"mttf": _mean_and_error(firsts), "mission_availability": _mean_and_error(missions)}


def _mean_and_error(values):
    return np.mean(values), np.std(values, ddof=1) / math.sqrt(len(values))
