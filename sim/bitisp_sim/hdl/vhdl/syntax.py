"""GHDL's syntax tree of a design, and the text that its declarations stand for."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, XMLParser, parse

from bitisp_sim.simulators.ghdl import Library

_NAME = re.compile(r"\\(?:[^\\]|\\\\)*\\|[\w\xc0-\xff]+")
_COMMENT = r"--[^\r\n]*|/\*.*?\*/"
_TOKEN = re.compile(rf"""{_COMMENT}|"[^"]*"|\\[^\\]*\\|(?<![\w)])'.'|:=|[:;()]""", re.S)


class Syntax:
    """Of the files that one entity needs."""

    def __init__(self, library: Library, entity: str, texts: Mapping[Path, bytes]) -> None:
        self.standard, files = library.standard, library.needed_by(entity)
        library("--file-to-xml", *files, output=library.folder / "tree.xml")
        self._root = parse(library.folder / "tree.xml", XMLParser(encoding="latin-1")).getroot()
        self._nodes = {node.get("id"): node for node in self._root.iter() if node.get("id")}
        self._lists = {n.get("flist-id"): n for n in self._root.iter() if n.get("flist-id")}
        self._paths = {name: library.originals[name] for name in files}
        self.texts = {path: texts[path].decode("latin-1") for path in self._paths.values()}
        self._lines = {
            path: [0, *(end.end() for end in re.finditer(r"\r\n|\n\r|\r|\n", text))]
            for path, text in self.texts.items()
        }

    def each(self, *kinds: str) -> Iterator[Element]:
        """The nodes of these kinds in the user's files."""
        for node in self._root.iter():
            if node.get("kind") in kinds and node.get("file") in self._paths:
                yield node

    def field(self, node: Element, *names: str) -> Element | None:
        """What these fields lead to, each held in place or referred to."""
        for name in names:
            if (found := node.find(name)) is None:
                return None
            if "flist-ref" in found.attrib:
                node = self._lists[found.get("flist-ref")]
            elif (target := self._nodes.get(found.get("ref", ""), found)) is not None:
                node = target
        return node

    def get(self, node: Element, *names: str) -> Element:
        found = self.field(node, *names)
        assert found is not None, f"GHDL's {node.get('kind')} has no {names}"
        return found

    def items(self, node: Element, name: str) -> list[Element]:
        found = self.field(node, name)
        return [self._nodes.get(n.get("ref", ""), n) for n in (() if found is None else found)]

    def place(self, node: Element) -> tuple[Path, int]:
        """Its file, and its offset there. GHDL's columns count a tab up to the next eighth."""
        path = self._paths[node.attrib["file"]]
        offset, column = self._lines[path][int(node.attrib["line"]) - 1], 0
        while column < int(node.attrib["col"]) - 1:
            column += 8 - column % 8 if self.texts[path][offset] == "\t" else 1
            offset += 1
        return path, offset

    def name(self, declaration: Element) -> str:
        """In the case in which the user wrote it."""
        name = declaration.attrib["identifier"]
        if declaration.get("file") not in self._paths:
            return name
        path, offset = self.place(declaration)
        written = _NAME.match(self.texts[path], offset)
        return written[0] if written and written[0].lower() == name.lower() else name

    def after_names(self, declaration: Element) -> tuple[Path, int, int]:
        """Where an object's mode and subtype are: from its colon up to its initial value or end."""
        (path, start), depth = self.place(declaration), 0
        for token in _TOKEN.finditer(self.texts[path], start):
            depth += (token[0] == "(") - (token[0] == ")")
            if token[0] == ":":
                start = token.end()
            elif depth < 0 or token[0] in (";", ":="):
                break
        return path, start, token.start()

    def subtype(self, port: Element) -> str:
        path, start, end = self.after_names(port)
        text = re.sub(_COMMENT, " ", self.texts[path][start:end], flags=re.S)
        return re.sub(r"(?i)^\s*(in|out|inout|buffer|linkage)\b", "", text).strip()
