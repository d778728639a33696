"""Whether an earthquake can have been felt where a report says."""

from smdb.core.geodesy import distance_km
from smdb.core.intensity import IntensityPoint

FAR_KM = 700.0
# Large earthquakes under the Aegean are felt as far as Upper Egypt. Within that, a swap must lead near the epicentre.
_FELT_KM, _EPICENTRAL_KM = 1500.0, 150.0
# No earthquake does damage this far away.
_DAMAGE, _DAMAGE_KM = 6.0, 2000.0


def objection(point: IntensityPoint, latitude: float, longitude: float) -> str | None:
    """Why the point's coordinates cannot be right for an earthquake at this epicentre, if they cannot.

    >>> objection(IntensityPoint("Aigio", "8", 8, latitude=22.08, longitude=38.25), 38.4, 22.2)
    'at 22.08, 38.25 is 2371 km from the epicentre, and 20 km if latitude and longitude are swapped; correct the row'
    """
    if point.latitude is None or point.longitude is None:
        return None
    distance = distance_km(latitude, longitude, point.latitude, point.longitude)
    if distance <= FAR_KM:
        return None
    where = f"at {point.latitude:g}, {point.longitude:g} is {distance:.0f} km from the epicentre"
    if 0 in (point.latitude, point.longitude):
        return f"{where}; a coordinate of 0 is a missing one"
    # Questionnaires are placed by a program, and do come from far away.
    if point.responses is None and abs(point.longitude) <= 90:
        swapped = distance_km(latitude, longitude, point.longitude, point.latitude)
        if swapped < (_EPICENTRAL_KM if distance < _FELT_KM else distance / 3):
            return f"{where}, and {swapped:.0f} km if latitude and longitude are swapped; correct the row"
    if distance > _DAMAGE_KM and (point.value or 0) >= _DAMAGE and point.responses is None:
        return f"{where}, too far for intensity {point.text}; check its coordinates"
    return None
