"""Files that come with published data, and are none: pictures, documents, programs and their results."""

import re
from collections.abc import Sequence

from smdb.adapters.bulletins.gem import FOLDER
from smdb.core.errors import NothingToIngestError

_NAME = re.compile(
    r"\.(md|rst|pdf|docx?|pptx?|odt|rtf|html?|css|js|png|jpe?g|gif|svg|eps|ps|km[lz]|py|ipynb|sh|bat|ya?ml|ini|dtd|xsd)$"
    r"|^(read_?me|licen[cs]e|copying|citation|changelog)\b|^(?-i:AUTHORS|CREDITS|NOTICE|SOURCES)\b",
    re.IGNORECASE,
)
# In a scenario of GEM: losses, and what OpenQuake computed.
_COMPUTED = re.compile(r"(\d[._])?(Impact|OpenQuake_gmfs)", re.IGNORECASE)
# In a folder of ShakeMap: its settings and its products.
_SHAKEMAP = re.compile(r"(model|products|select)\w*\.conf|source\.txt|(shakemap_)?info\.json")


class NoDataError(NothingToIngestError):
    """A file that is no data. Such files are told of together, in one line."""


def is_no_data(parts: Sequence[str]) -> bool:
    """By the path of a file that was found in a folder or an archive.

    >>> is_no_data(["19961009_M6.8_Cyprus", "1_Impact", "Impact_All_ID_0.csv"]), is_no_data(["Impact", "stations.csv"])
    (True, False)
    """
    scenario = next((n for n, part in enumerate(parts[:-1]) if FOLDER.fullmatch(part)), None)
    computed = scenario is not None and any(map(_COMPUTED.fullmatch, parts[scenario + 1 : -1]))
    return computed or bool(_NAME.search(parts[-1]) or _SHAKEMAP.fullmatch(parts[-1]))


def naming_folder(parts: Sequence[str]) -> str:
    """The folder whose name may say which earthquake a file is of: a scenario's above it, or else its own."""
    return next((part for part in parts[-2:-5:-1] if FOLDER.fullmatch(part)), "".join(parts[-2:-1]))
