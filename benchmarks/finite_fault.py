"""The finite fault on EXSIM12's reference cases, beside a plain NumPy version, in CPU time on one thread.

python benchmarks/finite_fault.py
"""

import numpy as np
import pandas as pd
from scipy import fft, signal
from threadpoolctl import threadpool_limits
from timing import cpu_seconds, shared

from smdb.simulation.finite_fault import ruptures
from smdb.simulation.scenario import Scenario
from smdb.simulation.sites import Target, class_in_use, offsets_km, site_response
from smdb.simulation.stochastic import synthesiser
from smdb.workflows.simulation.simulate import read_scenario, simulate

PLAIN_TRIALS = 10


def plain_numpy(scenario: Scenario, target: Target) -> np.ndarray:
    """Mean log PGA, PGV and PSA. A transform for each subfault, with smdb's short pads and shared spectra."""
    rupture, dt, offset = ruptures(scenario)[0], scenario.time_series.dt, offsets_km(scenario, [target])
    site, layout = (
        site_response(scenario.ground, class_in_use(scenario.ground, target)),
        synthesiser(scenario, rupture, target, offset),
    )
    bursts, size, random = layout.bursts, layout.size, np.random.default_rng(0)
    hz = fft.rfftfreq(size, dt)
    spectra = rupture.source_spectra(hz, site) * scenario.crust.path(hz, rupture.distances(offset)[0]) * site(hz)
    windows = [bursts.window((np.arange(n) + 0.5) * 1.02 / n) for n in (1.02 * bursts.length_s / dt).astype(int)]
    oscillators = [
        signal.cont2discrete(([w**2], [1, 2 * scenario.output.damping * w, w**2]), dt, "foh")[:2]
        for w in 2 * np.pi / np.array(scenario.output.periods)
    ]
    peaks = []
    for _ in range(PLAIN_TRIALS):
        starts = ((bursts.arrival_s + bursts.jitter_s * random.random(len(windows)) - layout.start_s) / dt).astype(int)
        noise = np.zeros((len(windows), size))
        for row, start, window in zip(noise, starts, windows, strict=True):
            burst = random.standard_normal(len(window)) * window
            row[start : start + len(window)] = burst / np.linalg.norm(burst)
        acc = fft.irfft((fft.rfft(noise) * spectra).sum(axis=0)) / dt
        velocity = np.cumsum(acc) * dt
        responses = [acc, velocity - velocity.mean(), *(signal.lfilter(b[0], a, acc) for b, a in oscillators)]
        peaks.append([np.abs(response).max() for response in responses])
    return np.log(peaks).mean(axis=0)


def measure(case: str, exsim: pd.DataFrame) -> None:
    given = read_scenario(shared(f"oracles/exsim/{case}/case.par"))[0]
    run = simulate(None, given)
    ours = 1000 * cpu_seconds(lambda: simulate(None, given), 3) / (given.trials * len(run.targets))
    plain_ms = 1000 * cpu_seconds(lambda: [plain_numpy(run.scenario, target) for target in run.targets], 1)
    plain_ms /= PLAIN_TRIALS * len(run.targets)
    logs = np.array([plain_numpy(run.scenario, target) for target in run.targets])
    agreement = np.exp(np.mean(logs[:, 0] - np.log(run.motions.pga)))
    published = 1000 * exsim.cpu_per_site_trial_s
    theirs = f"{published.iloc[0]:8.0f} {published.min():6.0f}"
    print(f"{case:20} {ours:7.2f} {plain_ms:8.1f} {plain_ms / ours:6.1f} {agreement:10.2f} {theirs}")


if __name__ == "__main__":
    print("ms a site and trial. EXSIM12's times are those stored with its output, not of this run.")
    print(f"{'case':20} {'smdb':>7} {'NumPy':>8} {'ratio':>6} {'PGA ratio':>10} {'EXSIM12':>8} {'tuned':>6}")
    with threadpool_limits(1):
        for name, timings in pd.read_csv(shared("oracles/exsim/timings.csv")).groupby("case"):
            measure(name, timings)
