"""Empirical Green's functions: a large earthquake as a delayed sum of a small one's record (Irikura, 1983, 1986)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from smdb.core.errors import SmdbError
from smdb.core.moment import seismic_moment
from smdb.core.record import Array, Axis, Component
from smdb.signal.response import response_spectrum
from smdb.signal.series import integrate
from smdb.simulation.finite_fault import distances_km, subfault_centres
from smdb.simulation.results import Motions, Synthetic, amplitude_at
from smdb.simulation.scenario import Scenario
from smdb.simulation.sites import Target, epicentre_offset, offsets_km

_MOST_A_SIDE = 100
_RISE_SHARE = 0.15  # of the rupture's duration


def subfaults_a_side(moment: float, element_moment: float, stress_ratio: float) -> int:
    """N = (M0 / C m0)^(1/3).

    >>> subfaults_a_side(5.13e27, 1.45e25, 1)
    7
    """
    count = round((moment / (stress_ratio * element_moment)) ** (1 / 3))
    if not 1 <= count <= _MOST_A_SIDE:
        raise SmdbError(f"the element would make {count} subfaults a side, and 1 to {_MOST_A_SIDE} are possible")
    if count == 1 and abs(np.log10(moment / (stress_ratio * element_moment))) > 0.15:
        raise SmdbError("the element is too near the target's size to be summed; take a smaller one")
    return count


def _moments(scenario: Scenario) -> tuple[float, float, float]:
    """The target's, the element's, and the ratio of their stresses."""
    element = scenario.element
    assert element and element.magnitude and scenario.magnitude
    target = scenario.moment_dyne_cm or seismic_moment(scenario.magnitude)
    return target, element.moment_dyne_cm or seismic_moment(element.magnitude), element.stress_ratio


def size_note(scenario: Scenario) -> str:
    """N is whole, so the sum has not quite the moment that was asked for."""
    target, element, ratio = _moments(scenario)
    count = subfaults_a_side(target, element, ratio)
    share = ratio * count**3 * element / target
    exact = f"; element.stress_ratio = {ratio / share:.3g} would make it exact" * (abs(share - 1) > 0.05)
    return f"N = {count} subfaults a side, which sum to {share:.0%} of the target's moment{exact}."


def geller_rise_time(area_km2: float, beta_km_s: float) -> float:
    """In s (Geller, 1976).

    >>> round(geller_rise_time(110 * 27, 3.5), 1)
    6.4
    """
    return 16 * area_km2**0.5 / (7 * np.pi**1.5 * beta_km_s)


@dataclass(frozen=True)
class ElementRecord:
    """The cleaned record of the small earthquake. Its traces' `start_s` count from that earthquake's origin time."""

    target: Target
    traces: Mapping[Axis, Component]
    hypocentral_km: float


@dataclass(frozen=True)
class Summation:
    """The weights and delays of the N × N subfaults, as seen from one station."""

    count: int
    weights: Array
    delays_s: Array
    jitter_s: float
    rise_s: float

    def transfer(self, frequencies: Array, random: np.random.Generator) -> NDArray[np.complex128]:
        """The target's spectrum over the element's. At zero frequency it is C N³ times the mean of r / r_i."""
        delays = self.delays_s + self.jitter_s * (random.random(len(self.delays_s)) - 0.5)
        total = np.zeros(len(frequencies), complex)
        for weight, delay in zip(self.weights, delays, strict=True):
            total += weight * np.exp(-2j * np.pi * frequencies * delay)
        # The impulses after the first are so many (n' → ∞) that they make a box, which has no false periodicity.
        slip = 1 + (self.count - 1) * np.sinc(frequencies * self.rise_s) * np.exp(
            -1j * np.pi * frequencies * self.rise_s
        )
        return total * slip


def summation(scenario: Scenario, offset: Array, element_km: float) -> Summation:
    fault, element, beta = scenario.fault, scenario.element, scenario.crust.beta_km_s
    assert element and fault.length_km and fault.width_km
    count = subfaults_a_side(*_moments(scenario))
    along, down = subfault_centres(fault, (count, count))
    if element.start is None:
        if not isinstance(fault.hypocentre_km, tuple):
            raise SmdbError("a Green's-function sum needs a fixed start: element.start or fault.hypocentre_km")
        first = int(np.argmin(np.hypot(along - fault.hypocentre_km[0], down - fault.hypocentre_km[1])))
    elif max(element.start) > count:
        raise SmdbError(f"element.start lies off the fault, which has {count} by {count} subfaults")
    else:
        first = (element.start[1] - 1) * count + element.start[0] - 1

    speed, distances = fault.rupture_speed * beta, distances_km(fault, along, down, offset)[0]
    rupture_s = np.hypot(along - along[first], down - down[first]) / speed
    rise = element.rise_time_s
    if isinstance(rise, str):
        rise = (
            geller_rise_time(fault.length_km * fault.width_km, beta)
            if rise == "geller"
            else _RISE_SHARE * rupture_s.max()
        )
    # Regular delays would ring at one frequency, so each moves within the time that rupture takes over a subfault.
    jitter = min(fault.length_km, fault.width_km) / count / speed if count > 1 else 0.0
    weights = element.stress_ratio * element_km / distances
    return Summation(count, weights, rupture_s + (distances - element_km) / beta, jitter, rise)


def simulate_from_element(scenario: Scenario, record: ElementRecord, site: int) -> Motions:
    """Peaks are the geometric mean of the horizontals; all components are summed."""
    horizontals = [axis for axis in record.traces if axis != "v"]
    if not horizontals:
        raise SmdbError(f"the record at {record.target.name} has no horizontal component")
    offset = offsets_km(scenario, [record.target])
    sum_, out = summation(scenario, offset, record.hypocentral_km), scenario.output
    periods, random = np.array(out.periods), np.random.default_rng([scenario.seed, 1, site])
    dt = record.traces[horizontals[0]].dt
    earliest = sum_.delays_s.min() - sum_.jitter_s - 1
    longest = max(len(trace.samples) for trace in record.traces.values())
    size = 2 * fft.next_fast_len(
        int(longest + (sum_.delays_s.max() - earliest + sum_.jitter_s + sum_.rise_s + 1) / dt) // 2 + 1
    )
    frequencies = fft.rfftfreq(size, dt)
    spectra = {axis: fft.rfft(trace.samples, size) for axis, trace in record.traces.items() if trace.dt == dt}
    horizontals = [axis for axis in horizontals if axis in spectra]

    peaks, kept, power = [], [], np.zeros(len(frequencies))
    for trial in range(1, scenario.trials + 1):
        transfer = sum_.transfer(frequencies, random) * np.exp(2j * np.pi * frequencies * earliest)
        series = {axis: fft.irfft(spectrum * transfer) for axis, spectrum in spectra.items()}
        logs = []
        for axis in horizontals:
            acc = series[axis]
            psa = response_spectrum(acc, dt, periods, out.damping, method=out.method)
            logs.append(np.log(np.r_[np.abs(acc).max(), np.abs(integrate(acc, dt)).max(), psa]))
            power += np.abs(spectra[axis] * transfer * dt) ** 2 / (scenario.trials * len(horizontals))
        peaks.append(np.exp(np.mean(logs, axis=0)))
        if trial <= scenario.time_series.keep:
            kept += [
                Synthetic(site, trial, a, (record.traces[a].start_s or 0) + earliest, dt, s) for a, s in series.items()
            ]
    epicentral = float(np.hypot(*(offset[0] - epicentre_offset(scenario))))
    return Motions.of_trials(epicentral, np.array(peaks), amplitude_at(frequencies, power, 1 / periods), kept)
