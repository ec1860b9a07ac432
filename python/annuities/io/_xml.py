"""XML, read piece by piece within the limits on size. No entity is ever expanded."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import IO, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from annuities._frames.errors import ReadError
from annuities.io import _limits as limits

_BLOCK_BYTES = 1 << 16


class _Collector:
    """Builds only the elements that are wanted, so that memory does not grow with the document."""

    def __init__(self, name: str, whole: Collection[str], opening: Collection[str]) -> None:
        self.name, self.whole, self.opening = name, whole, opening
        self.found: list[Element] = []
        self.builder: TreeBuilder | None = None
        self.depth = self.built_from = self.tags = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self.depth += 1
        self.tags += 1
        if self.builder is None:
            self.tags = 0
            if tag in self.whole:
                self.builder, self.built_from = TreeBuilder(), self.depth
            elif tag in self.opening:
                self.found.append(Element(tag, attributes))
        if self.builder is not None:
            self.builder.start(tag, attributes)

    def end(self, tag: str) -> None:
        if self.builder is not None:
            element = self.builder.end(tag)
            if self.depth == self.built_from:
                self.found.append(element)
                self.builder = None
        self.depth -= 1

    def text(self, text: str) -> None:
        if self.builder is not None:
            self.builder.data(text)

    def refuse_document_type(self, *_: object) -> NoReturn:
        raise ReadError(f"{self.name} declares a document type or entities, which are not expanded")

    def take(self) -> list[Element]:
        limits.check_count(self.name, self.tags, limits.MAX_XML_TAGS, "tags")
        limits.check_count(self.name, self.depth, limits.MAX_XML_DEPTH, "levels of tags")
        found, self.found = self.found, []
        return found


def elements(
    name: str, stream: IO[bytes] | IO[str], whole: Collection[str] = (), opening: Collection[str] = ()
) -> Iterator[Element]:
    """In order, the outermost elements named in `whole`, and the opening tags of those named in `opening`.

    Tags lose their prefixes and namespaces, which differ between writers and between editions of a standard.
    """
    collector, parser = _Collector(name, whole, opening), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = collector.start, collector.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = collector.text, collector.refuse_document_type
    fed = 0
    while True:
        block = stream.read(_BLOCK_BYTES)
        try:
            parser.Parse(block, not block)
        except expat.ExpatError as error:
            raise ReadError(f"{name} is damaged XML: {error}") from None
        fed += len(block)
        # Expat starts an unfinished tag afresh with each block, so a huge one would take quadratic time.
        limits.check_count(name, fed - parser.CurrentByteIndex, limits.MAX_XML_TAG_BYTES, "bytes in one tag")
        yield from collector.take()
        if not block:
            return


def attributes(element: Element) -> dict[str, str]:
    """An element's attributes, without their prefixes."""
    return {key.rpartition(":")[2]: value for key, value in element.items()}
