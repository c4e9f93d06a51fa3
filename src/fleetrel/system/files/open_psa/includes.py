"""Parse the files of an Open-PSA model, putting each included file in the place of its <include>.

An include can reach only files in the folder of the file that the user named, or below it.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from fleetrel.base.errors import InputError
from fleetrel.base.yaml_nodes import MAX_BYTES, read_limited
from fleetrel.system.files.open_psa.xml_elements import MAX_DEPTH, XmlElement, parse_xml

MAX_INCLUDES = 2000
MAX_MODEL_BYTES = 3 * MAX_BYTES  # with a file counted each time that it is included

CONTAINER_TAGS = ("define-fault-tree", "define-component", "model-data")
_WHOLE_MODEL_POINTERS = ("", "xpointer(/opsa-mef/*)")  # of XInclude


def parse_model(paths: Sequence[Path]) -> list[XmlElement]:
    """Return the <opsa-mef> element of each file, with all its includes filled in."""
    reader = _IncludeReader()
    return [reader.read_model(path) for path in paths]


def included_files(path: Path) -> list[Path]:
    """List the files that a model includes, resolved, as far as it can be read."""
    reader = _IncludeReader()
    with suppress(InputError):  # reading the model will say what is wrong
        if b"include" in read_limited(path).replace(b"\0", b""):  # in UTF-16 too
            reader.read_model(path)
    return list(dict.fromkeys(reader.included))


class _IncludeReader:
    """Follows includes, and keeps count of them against the limits."""

    def __init__(self) -> None:
        self.included: list[Path] = []
        self._bytes_read = 0

    def read_model(self, path: Path) -> XmlElement:
        root = self._parse(path)
        if root.tag != "opsa-mef":
            remedy = "Its outermost tag must be <opsa-mef>."
            raise root.error(f"<{root.tag}> is not an Open-PSA model", remedy)
        folder = Path(os.path.realpath(path.parent))
        root.children = list(self._fill_in(root.children, (folder / path.name,), depth=0))
        return root

    def _parse(self, path: Path) -> XmlElement:
        raw = read_limited(path)
        self._bytes_read += len(raw)
        if self._bytes_read > MAX_MODEL_BYTES:
            cause = f"the model's files come to more than {MAX_MODEL_BYTES // 10**6} MB"
            raise InputError(cause, "Leave out the files that the top event does not need.", path)
        return parse_xml(raw, path)

    def _fill_in(
        self, elements: list[XmlElement], chain: tuple[Path, ...], depth: int
    ) -> Iterator[XmlElement]:
        """Yield the elements with includes replaced. `chain` leads from the named file to the present one."""
        for element in elements:
            if depth > MAX_DEPTH:
                cause = f"includes and components nest deeper than {MAX_DEPTH} levels"
                raise element.error(cause, "Include the files from the main one.")
            if element.tag == "include":
                path = self._locate(element, chain)
                root = self._parse(path)
                contents = root.children if root.tag == "opsa-mef" else [root]
                yield from self._fill_in(contents, (*chain, path), depth + 1)
                continue
            if element.tag in CONTAINER_TAGS:
                element.children = list(self._fill_in(element.children, chain, depth + 1))
            yield element

    def _locate(self, include: XmlElement, chain: tuple[Path, ...]) -> Path:
        """Return the file that an include names, by Open-PSA's `file` or by XInclude's `href`."""
        name = include.required_attribute("href" if "href" in include.attributes else "file")
        if include.attributes.get("xpointer", "").replace(" ", "") not in _WHOLE_MODEL_POINTERS:
            raise include.error("an xpointer to part of a file is not supported", "Include the whole file.")
        # Links are followed first, so that none can lead out of the folder.
        path = Path(os.path.realpath(chain[-1].parent / name.replace("\\", "/")))
        if "://" in name or not path.is_relative_to(chain[0].parent):
            remedy = "Move it into that folder, or name it on the command line."
            raise include.error(f"the include '{name}' is outside the model's folder", remedy)
        if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on a name that is too long
            remedy = "Give its path from the file that includes it."
            raise include.error(f"the included file '{name}' does not exist", remedy)
        if path in chain:
            raise include.error(f"'{name}' includes itself", "Remove this include.")
        self.included.append(path)
        if len(self.included) > MAX_INCLUDES:
            raise include.error(f"the model has more than {MAX_INCLUDES:,} includes", "Merge some files.")
        return path
