"""smdb and gmprocess, each with its defaults, on the labelled records of the shared folder and by its score.

.venv/bin/python benchmarks/quality.py --peers .venv-peers/bin/python
"""

import argparse
import pickle
import subprocess
import sys
import warnings
from functools import partial
from importlib.machinery import SourceFileLoader
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

import numpy as np
from timing import shared

import smdb
from smdb.core.periods import ESM_PERIODS
from smdb.signal.measures import significant_duration
from smdb.signal.series import integrate

_USABLE_FACTOR = 1.25  # periods count up to 1 / (1.25 × high-pass), the usual rule for NGA's records


def measured(acc: np.ndarray, dt: float, periods: list[float]) -> list[float]:
    peaks = np.abs(acc).max(), np.abs(integrate(acc, dt)).max()
    return [*peaks, significant_duration(acc, dt), *(smdb.response_spectrum(acc, dt, periods) if periods else ())]


def by_gmprocess(python: str, folder: Path, database: Path) -> list[dict[str, Any]]:
    """Its records, in the shape of the score's own. The values are measured on its cleaned traces."""
    worker, out = Path(__file__).with_name("quality_gmprocess.py"), database.with_suffix(".pickle")
    subprocess.run([python, worker, folder, out], check=True)
    records = pickle.loads(out.read_bytes())
    for record in records:
        traces, record["values"] = record.pop("horizontals"), {}
        if len(traces) != 2:
            continue
        periods = [period for period in ESM_PERIODS if period * _USABLE_FACTOR * record["highpass_hz"] <= 1]
        parts = [measured(np.array(samples), dt, periods) for samples, dt in traces]
        for name, h1, h2 in zip(("PGA", "PGV", "D5_95", *periods), *parts, strict=True):
            record["values"][name] = {"usable": 1, "h1": h1, "h2": h2, "geomean": np.sqrt(h1 * h2)}
    return records


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", required=True, help="a Python that has gmprocess")
    parser.add_argument("--verbose", action="store_true", help="list the cases that count against each")
    options, path = parser.parse_args(), shared("quality/score")
    warnings.simplefilter("ignore")
    score: Any = ModuleType("score")
    score.__file__, sys.dont_write_bytecode = str(path), True
    SourceFileLoader("score", str(path)).exec_module(score)
    labels, results = score.rows(path.parent / "labels.csv"), {}
    for name, process in {"smdb": score.process, "gmprocess": partial(by_gmprocess, options.peers)}.items():
        score.process = process
        with TemporaryDirectory() as scratch:
            results[name] = score.run(path.parent, labels, Path(scratch))

    readable = [label for label in labels if results["gmprocess"][label["set"]]]
    left_out = sorted({label["set"] for label in labels} - {label["set"] for label in readable})
    for heading, chosen in (("All sets", labels), (f"Without {', '.join(left_out)}", readable)):
        cases = {name: list(score.judge(chosen, own)) for name, own in results.items()}
        print(f"\n{heading:56}", *(f"{name:>10}" for name in cases))
        for figure, (wording, _) in score.FIGURES.items():
            verdicts = [[good for kind, good, _ in own if kind == figure] for own in cases.values()]
            counted = figure != "defective"  # that figure counts the misses
            print(f"{wording:56}", *(f"{own.count(counted)}/{len(own)}".rjust(10) for own in verdicts))
    for name, own in cases.items() if options.verbose else ():
        print(*(f"{name}, {figure}: {case}" for figure, good, case in own if not good), sep="\n")


if __name__ == "__main__":
    main()
