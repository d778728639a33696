// Ticked records. They are remembered from page to page and from search to search, and downloaded together.
const KEY = "smdb-ticked";
const MOST = 400; // their ids must fit into an address

function prepare(bar) {
  const ticked = new Set(JSON.parse(sessionStorage.getItem(KEY)) ?? []);
  const boxes = [...document.querySelectorAll("[data-tick]")];
  const all = document.getElementById("tick-all");
  const show = () => {
    const ids = [...ticked].sort((a, b) => a - b).join(",");
    sessionStorage.setItem(KEY, JSON.stringify([...ticked]));
    for (const box of boxes) box.checked = ticked.has(box.value);
    if (all) all.checked = boxes.every((box) => box.checked);
    bar.hidden = !ticked.size;
    bar.querySelector("[name=record_ids]").value = ids;
    const full = ticked.size >= MOST ? ", which is the most" : "";
    Object.assign(bar.querySelector("a"), { href: `/records?record_ids=${ids}`, textContent: `${ticked.size} ticked${full}` });
  };
  const set = (own, on) => {
    for (const { value } of own) on ? ticked.size < MOST && ticked.add(value) : ticked.delete(value);
    show();
  };
  for (const box of boxes) box.addEventListener("change", () => set([box], box.checked));
  all?.addEventListener("change", () => set(boxes, all.checked));
  document.getElementById("untick").addEventListener("click", () => set([...ticked].map((value) => ({ value })), false));
  show();
  // The page comes with them disabled, since a tick made before now would be lost.
  for (const box of all ? [all, ...boxes] : boxes) box.disabled = false;
}

document.querySelectorAll("#ticked").forEach(prepare);
