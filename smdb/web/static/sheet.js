// A record's waveforms and spectra, as the record page and the review page both show them.
import { Waveforms, drawChart } from "./chart.js";
import { showProblem } from "./common.js";

const [traces, fourier, spectrum, unzoom] = ["waveforms", "fourier", "spectrum", "unzoom"].map((id) => document.getElementById(id));
const waveforms = new Waveforms(traces, (window) => (unzoom.disabled = !window));
let charts, overlay;

function drawWaveforms() {
  if (charts?.waveforms) waveforms.show(charts.waveforms[document.querySelector("[name=shown]:checked").value]);
}

export function showOverSpectrum(series) {
  overlay = series;
  if (!charts) return;
  const own = charts.spectrum.series;
  document.getElementById("code")?.toggleAttribute("hidden", !own.length);
  drawChart(spectrum, { ...charts.spectrum, series: overlay && own.length ? [...own, overlay] : own });
}

export function showSheet(loaded) {
  charts = loaded;
  drawWaveforms();
  if (fourier) drawChart(fourier, charts.fourier);
  showOverSpectrum(overlay);
}

export function showSheetProblem(error) {
  for (const place of [traces, fourier, spectrum].filter(Boolean)) showProblem(place, error);
}

document.getElementById("strongest")?.addEventListener("click", () => {
  if (!charts?.waveforms) return;
  document.querySelector("[name=shown][value=raw]").checked = true;
  drawWaveforms();
  const spans = charts.waveforms.raw.slice(0, 2).map(({ strongest }) => strongest);
  waveforms.zoom([Math.min(...spans.map(([from]) => from)), Math.max(...spans.map(([, to]) => to))]);
});
unzoom?.addEventListener("click", () => waveforms.zoom(null));
for (const choice of document.querySelectorAll("[name=shown]")) choice.addEventListener("change", drawWaveforms);
