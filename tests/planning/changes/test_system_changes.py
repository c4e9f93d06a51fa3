"""What has changed in the systems between two runs."""

from types import SimpleNamespace

from support.planning import weibull_fleet

from fleetrel.planning.changes.since_last_run import RunState, find_changes


def system_result(name, reliability, pick="pump", tied=(), added=None):
    plan = added and SimpleNamespace(added=added, options={})
    advice = SimpleNamespace(exact=SimpleNamespace(pick=pick, tied=tied), plan=plan, target_plan=None)
    return SimpleNamespace(
        name=name, reliability=reliability, target=0.9, meets_target=reliability >= 0.9, recommendation=advice
    )


def test_systems_that_cross_their_target_or_get_other_advice_are_reported():
    before = [
        system_result("a", 0.8),
        system_result("b", 0.8),
        system_result("c", 0.95),
        system_result("d", 0.95, added={"pump": 1}),
    ]
    now = [
        system_result("a", 0.8, "fan", ["pump"]),
        system_result("b", 0.91),
        system_result("c", 0.89999),
        system_result("e", 0.95),
    ]
    now.append(system_result("d", 0.95, "fan", added={"pump": 0, "fan": 2}))
    nothing = weibull_fleet().clear()
    found = find_changes(
        RunState(nothing, [], [*before, system_result("f", 0.9)]), RunState(nothing, [], now), 0.9
    )
    assert found.alarms == 1
    assert [(change.system, change.kind) for change in found.systems] == [
        ("c", "below_target"),
        ("a", "still_below_target"),
        ("b", "back_on_target"),
        ("e", "new"),
        ("d", "recommendation"),
        ("d", "recommendation"),
        ("f", "gone"),
    ]
    assert "89.999" in found.systems[0].detail
    assert "is now to add 2 × fan; it was to add 1 × pump." in found.systems[5].detail
