// The review of one record.
import { element, fetchJson } from "./common.js";
import { asReviewer, decide, sayProblem } from "./reviewer.js";
import { showSheet, showSheetProblem } from "./sheet.js";

const STEPS_A_DECADE = [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8];
const STEPS_HZ = [-3, -2, -1, 0].flatMap((power) => STEPS_A_DECADE.map((step) => Number(`${step}e${power}`)));
const form = document.getElementById("review");
const trial = document.getElementById("trial");
const fields = [...form.querySelectorAll("[type=number]")];
const { id } = form.dataset;
const corners = () => Object.fromEntries(fields.filter(({ value }) => value).map(({ name, value }) => [name, Number(value)]));
const query = () => String(new URLSearchParams(corners()));
let shown = query(); // the corners and times of what is drawn
let drawing, inUse = {};

function show(charts) {
  showSheet(charts);
  const { "noise window": noise, "signal window": signal } = charts.waveforms.raw[0].windows;
  inUse = { ...charts.corners, window_start: (noise ?? signal)?.[0], p_time: noise?.[1], window_end: signal?.[1] };
  for (const field of fields) field.placeholder = inUse[field.name] == null ? "automatic" : Number(inUse[field.name].toFixed(3));
  document.getElementById("findings").replaceChildren(...charts.findings.map((text) => element("li", {}, text)));
}

// One trial at a time, and then the newest: typing must not queue work on the server.
async function catchUp() {
  sayProblem(null);
  while (shown !== query()) {
    const asked = query();
    trial.classList.add("stale");
    try {
      show(await asReviewer(`/_/records/${id}/preview?${asked}`));
      shown = asked;
    } catch (error) {
      if (asked === query()) return sayProblem(error);
    }
  }
  trial.classList.remove("stale");
}

function redraw() {
  drawing = (drawing ?? Promise.resolve()).then(catchUp);
}

function stepHighpass(direction) {
  const field = form.elements.highpass_hz;
  const now = Number(field.value) || inUse.highpass_hz || 0.1;
  field.value = (direction > 0 ? STEPS_HZ.find((hz) => hz > now * 1.01) : STEPS_HZ.findLast((hz) => hz < now / 1.01)) ?? now;
  redraw();
}

function save(decision) {
  if (!form.reportValidity()) return;
  const decided = { ...corners(), decision, note: form.elements.note.value };
  decide(`/api/v1/records/${id}/review`, decided, JSON.parse(form.dataset.before), `Record ${id} is ${decision}.`, form.dataset.then);
}

for (const field of fields) field.addEventListener("input", () => field.validity.valid && redraw());
for (const button of form.querySelectorAll("[data-step]")) button.onclick = () => stepHighpass(Number(button.dataset.step));
for (const button of form.querySelectorAll("[data-decision]")) button.onclick = () => save(button.dataset.decision);
form.addEventListener("keydown", ({ key, target }) => key === "Enter" && target.matches("input") && target.blur());
drawing = fetchJson(`/_/records/${id}`).then(show).catch(showSheetProblem);
