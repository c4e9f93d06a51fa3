"""Reading back what a chart drew."""

import re
from xml.etree import ElementTree

import numpy as np

SVG = "{http://www.w3.org/2000/svg}"


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def paths(svg, styled):
    """Return the corners of each path whose style holds `styled`."""
    found = (
        path for path in ElementTree.fromstring(svg).iter(f"{SVG}path") if styled in path.get("style", "")
    )
    return [np.array(re.findall(r"-?[\d.]+", path.get("d")), float).reshape(-1, 2) for path in found]
