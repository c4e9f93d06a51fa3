"""Write Open-PSA files for tests."""


def element(tag, *children, **attributes):
    """Write an element. A number among its children becomes a <float>."""
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    body = "".join(child if isinstance(child, str) else f'<float value="{child!r}"/>' for child in children)
    return f"<{tag}{written}>{body}</{tag}>"


def event(name):
    return element("event", name=name)


def gate(name, formula, **attributes):
    return element("define-gate", formula, name=name, **attributes)


def basic(name, probability, **attributes):
    return element("define-basic-event", probability, name=name, **attributes)


def model(*definitions):
    return element("opsa-mef", element("define-fault-tree", *definitions, name="t"))


def ccf_group(kind, members, probability, factors, name="group"):
    """Write a common-cause group, whose `factors` are by level."""
    return element(
        "define-CCF-group",
        element("members", *(element("basic-event", name=member) for member in members)),
        element("distribution", probability),
        element("factors", *(element("factor", value, level=level) for level, value in factors.items())),
        name=name,
        model=kind,
    )


TIME = "<system-mission-time/>"
