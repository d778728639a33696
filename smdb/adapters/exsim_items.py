"""The items that the parameter files of EXSIM12 and EXSIM_DMB share."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from smdb.adapters.decoding import decode
from smdb.adapters.fields import NUMBER
from smdb.adapters.toml_file import read_bytes
from smdb.core.errors import InputError

_EARTH_KM = 6371.0
# Subsurface length, then width: log10 km = a + b M (Wells and Coppersmith, 1994).
_WELLS_COPPERSMITH = {
    "S": ((-2.57, 0.62), (-0.76, 0.27)),
    "R": ((-2.42, 0.58), (-1.61, 0.41)),
    "N": ((-1.88, 0.50), (-1.14, 0.35)),
    "U": ((-2.44, 0.59), (-1.01, 0.32)),
}


class Lines:
    """The items of a file in turn. Lines that start with "!" are comments, and text after an item is ignored."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            lines = decode(read_bytes(path))[0].split("\n")
        except InputError as error:
            raise error.at(path) from None
        self._left = [(n, line.strip()) for n, line in enumerate(lines, 1) if line.strip() and line.strip()[0] != "!"][
            ::-1
        ]
        self.line = 0

    def __bool__(self) -> bool:
        return bool(self._left)

    def is_at(self, word: str) -> bool:
        return self._left[-1][1].lower().startswith(word)

    def is_yes_or_no(self) -> bool:
        return self._left[-1][1].split()[0].strip("'\"").upper() in ("Y", "N")

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.line or None, str(self.path))

    def text(self, what: str) -> str:
        if not self._left:
            raise self.error(f"the file ends before {what}")
        self.line, text = self._left.pop()
        return text

    def leading_numbers(self, what: str, count: int = 1) -> list[float]:
        text, values = self.text(what), []
        item = text.partition("!")[0]
        # Commas are separators where there would be too few numbers otherwise.
        enough = len(re.findall(r"(?<!\S)-?\d[\d,]*", item)) >= count
        if enough and re.search(r"\s-?\d+,\d+(\s|$)", f" {item}") and "." not in item:
            raise self.error(
                "a comma here may be a decimal mark or a separator; write decimal points, and blanks between"
            )
        for token in re.split(r"[\s,]+", item):
            if not NUMBER.fullmatch(token) or not math.isfinite(value := float(token.lower().replace("d", "e"))):
                break
            values.append(value)
        return values

    def numbers(self, count: int, what: str) -> list[float]:
        if len(values := self.leading_numbers(what, count)) < count:
            raise self.error(f"{count} number{'s are' if count > 1 else ' is'} expected here: {what}")
        return values[:count]

    def rows(self, columns: int, what: str) -> list[list[float]]:
        """A count, then that many lines."""
        return [self.numbers(columns, what) for _ in range(int(self.numbers(1, f"the number of lines of {what}")[0]))]

    def choice(self, value: Any, options: dict[Any, Any], what: str) -> Any:
        if value not in options:
            raise self.error(f"{what} is {value}; smdb takes {' or '.join(map(str, options))}")
        return options[value]

    def letter(self, options: dict[str, Any], what: str) -> Any:
        return self.choice(self.text(what).strip("'\"")[:1].upper(), options, what)

    def named_file(self, what: str) -> Path:
        name = self.text(what).partition("!")[0].strip().strip("'\"").replace("\\", "/")
        # Files from Windows are named without regard to case.
        alike = (
            path
            for path in self.path.parent.iterdir()
            if path.name.lower() in (name.lower(), *name.lower().split()[:1])
        )
        return self.path.parent / name if (self.path.parent / name).exists() else next(alike, self.path.parent / name)


def fault(lines: Lines, magnitude: float, stress: float) -> dict[str, Any]:
    fault: dict[str, Any] = {}
    fault["latitude"], fault["longitude"] = lines.numbers(2, "the latitude and longitude of the fault's corner")
    fault["strike"], fault["dip"], fault["top_km"] = lines.numbers(3, "strike, dip and the depth of the top")
    relations = lines.letter(_WELLS_COPPERSMITH, "the fault type")
    *size, along, down, reference = lines.numbers(5, "length, width, dl, dw and the reference stress")
    if not (stress > 0 and 0 < magnitude < 10 and (all(size) or reference > 0)):
        raise lines.error("the magnitude, stress and reference stress must be positive")
    for key, given, (a, b) in zip(("length_km", "width_km"), size, relations, strict=True):
        fault[key] = given or 10 ** (a + b * magnitude) * (reference / stress) ** (1 / 3)
    fault["subfault_km"] = along, down
    fault["rupture_speed"] = lines.numbers(1, "the rupture velocity over beta")[0]
    *hypocentre, count = lines.numbers(3, "the hypocentre along strike and down dip, and the number of random ones")
    fault["hypocentre_km"] = "random" if min(hypocentre) < 0 else hypocentre
    fault["random_hypocentres"] = max(int(count), 1)
    fault["rise_time"] = lines.choice(
        lines.numbers(1, "the rise-time option")[0], {1: "radius", 2: "corner"}, "the rise time"
    )
    return fault


def output(lines: Lines) -> dict[str, Any]:
    damping = lines.numbers(1, "the damping in percent")[0] / 100
    count, lowest, highest = lines.numbers(3, "the number of frequencies, the lowest and the highest")
    if not (1 <= count <= 10_000 and 0 < lowest <= highest):
        raise lines.error("the frequencies must be positive and rise, and be 10,000 at most")
    wanted = int(lines.numbers(1, "the number of summary frequencies")[0])
    while wanted > 0:
        wanted -= len(lines.leading_numbers("the summary frequencies")) or wanted
    periods = [float(f"{1 / hz:.6g}") for hz in np.geomspace(lowest, highest, int(count))]
    return {"periods": periods, "damping": damping, "method": "piecewise-linear"}


def curve(lines: Lines, what: str, columns: int) -> list[list[float]]:
    path = lines.named_file(f"the {what} file")
    if not path.is_file():
        raise lines.error(f"the {what} file, {path.name}, is not beside this one")
    return Lines(path).rows(columns, "frequency and amplitude" + ", and its scatter" * (columns - 2))


def corner_and_scaling(lines: Lines) -> dict[str, Any]:
    dynamic, pulsing = lines.numbers(2, "the dynamic-corner flag and the pulsing percent")
    scalings = {1: "velocity", 2: "acceleration", 3: "asymptotic"}
    scaling = lines.choice(lines.numbers(1, "the type of scaling factor")[0], scalings, "the type of scaling")
    return {"dynamic_corner": bool(dynamic), "pulsing_percent": pulsing, "scaling": scaling}


def refuse_pulse(lines: Lines) -> None:
    if lines.numbers(1, "the flag of the analytic pulse")[0]:
        raise lines.error("the analytic near-fault pulse is not supported; set its flag to 0")


def averaging_note(lines: Lines) -> str:
    return f"{lines.path}: PSA is the geometric mean over trials and FAS the root mean square, whatever the flags say"


def slip(lines: Lines) -> dict[str, Any]:
    kinds = {-1: "uniform", 0: "file", 1: "random"}
    kind = lines.choice(lines.numbers(1, "the kind of slip")[0], kinds, "the kind of slip")
    path = lines.named_file("the slip file")
    if kind != "file":
        return {"slip": kind}
    weights, rows = Lines(path), []
    while weights:
        rows.append(weights.leading_numbers("a row of weights"))
    return {"slip": rows}


def sites(lines: Lines, fault: dict[str, Any], count: float | None, kind: float) -> list[dict[str, float]]:
    """Without a `count` the list ends with the file, or at the word stop."""
    lines.choice(kind, dict.fromkeys((1, 2, 3)), "the kind of coordinates")
    moved = lines.letter({"Y": True, "N": False}, "Y or N, to move the sites' origin")
    moved = moved and fault["strike"] == 0
    sites: list[dict[str, float]] = []
    while len(sites) < count if count is not None else lines and not lines.is_at("stop"):
        first, second = lines.numbers(2, "a site's two coordinates")
        site = {"latitude": first, "longitude": second} if kind == 1 else {}
        if kind == 1:  # on EXSIM's flat earth
            north = _EARTH_KM * math.radians(first - fault["latitude"])
            east = (
                _EARTH_KM
                * math.radians(second - fault["longitude"])
                * math.cos(math.radians(first + fault["latitude"]) / 2)
            )
        elif kind == 2:
            north, east = first * math.cos(math.radians(second)), first * math.sin(math.radians(second))
            north += moved * fault["length_km"] / 2
        else:
            north, east = first, second
            if moved and 0 in (north, east):  # from the middle of the top edge, or else from its far end
                north += fault["length_km"] * (0.5 if north == 0 else 1)
        sites.append(site | {"north_km": north, "east_km": east})
    return sites


def run(title: str, magnitude: float, stress: float, seed: float, trials: float) -> dict[str, Any]:
    return {"name": title, "magnitude": magnitude, "stress_bar": stress, "seed": abs(int(seed)), "trials": int(trials)}
