"""What the readers of intensity points and gazetteers share."""

from typing import Any

from smdb.adapters.fields import Fields
from smdb.adapters.source import Source
from smdb.core.intensity import IntensityPoint
from smdb.macroseismic.names import split_noa_name
from smdb.macroseismic.scales import read_intensity

NAMES = {
    "locality": "locality place village settlement town city location name οικισμός τοποθεσία χωριό τόπος πόλη όνομα "
    "ονομασία τοπωνύμιο place_name locality_name",
    "prefecture": "prefecture nomos district province region νομός περιφερειακή_ενότητα",
}


def read_point(fields: Fields, **known: Any) -> IntensityPoint:
    """From the fields intensity, locality, prefecture, latitude, longitude and responses, and what else is `known`.

    A format with its own way of writing intensities passes `value` and `code`.
    """
    if "value" not in known:
        with fields.blaming("intensity"):
            known["value"], known["code"] = read_intensity(text) if (text := fields.text("intensity")) else (None, None)
    latitude, longitude = fields.place("latitude", "longitude")
    name = known.pop("locality", fields.text("locality"))
    if name is None and latitude is None:
        raise fields.error("locality", "a point needs a name or coordinates")
    responses = known.pop("responses", None) or fields.whole_number("responses")
    return IntensityPoint(
        name,
        fields.raw("intensity").strip(),
        prefecture=fields.text("prefecture") or split_noa_name(name or "")[1],
        latitude=latitude,
        longitude=longitude,
        responses=responses if responses and responses > 0 else None,
        **known,
    )


def customary_scale(source: Source, scale: str) -> dict[str, Any]:
    """A point's scale in a format that states none but has a custom. The user's word outranks it."""
    return {"scale": source.options.scale or scale, "scale_assumed": source.options.scale is None}
