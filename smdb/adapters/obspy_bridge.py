"""Calling ObsPy's readers so that a bad file gives our error."""

import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from smdb.adapters.source import Source
from smdb.core.errors import InputError


@contextmanager
def obspy_reading(format_name: str) -> Iterator[list[warnings.WarningMessage]]:
    """ObsPy's readers raise exceptions of any type on damaged input. Yields the warnings that they give."""
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            assert caught is not None
            yield caught
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"damaged or truncated {format_name} file ({cause})") from error


@contextmanager
def as_file(content: bytes) -> Iterator[str]:
    """Many of ObsPy's readers take only a path."""
    with tempfile.TemporaryDirectory(prefix="smdb-") as folder:
        (path := Path(folder, "data")).write_bytes(content)
        yield str(path)


def obspy_format(source: Source, group: str, names: Sequence[str]) -> str | None:
    """The first of these formats whose own test in ObsPy takes the file. `group` is "waveform" or "event"."""

    def find() -> str | None:
        from obspy.core.util.misc import buffered_load_entry_point

        with as_file(source.content) as path, warnings.catch_warnings(action="ignore"):
            for name in names:
                with suppress(Exception):  # a test that fails on a foreign file has said no
                    if buffered_load_entry_point("obspy", f"obspy.plugin.{group}.{name}", "isFormat")(path):
                        return name
        return None

    return source.memo(f"ObsPy {group}", find) if names else None
