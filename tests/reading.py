"""Reading a file's content with no database."""

from pathlib import Path

from smdb.adapters import registry
from smdb.adapters.source import Options, Source
from smdb.core.time import EventTime


def read(content, name="f", *, responses=(), folder="", **options):
    """The contents, and the source with its notes and refused rows. `content` is text, bytes or a path."""
    content = content.read_bytes() if isinstance(content, Path) else content
    content = content.encode() if isinstance(content, str) else content
    metadata = [("StationXML", Path(path).read_bytes()) for path in responses]
    source = Source(name, content, Options(**options), responses=lambda code: metadata, folder=folder)
    return registry.read(source, registry.detect(source)), source


def start(component):
    return None if component.start_s is None else EventTime.from_epoch(component.start_s).iso
