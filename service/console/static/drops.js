// Files that are dropped on the page.

const zones = new Map();

/** Calls `use` with a file dropped on `zone`, or dropped anywhere if `zone` is the visible page. */
export function acceptDrops(zone, use) {
  zones.set(zone, use);
  zone.classList.add("takes-files");
}

function follow(event) {
  const { type, target, dataTransfer } = event;
  if (!dataTransfer.types.includes("Files")) return;
  event.preventDefault(); // or a near miss would make the browser leave the page for the file
  const zone = target.closest(".takes-files") ?? document.querySelector("main:not([hidden])");
  for (const each of zones.keys())
    each.classList.toggle("dragging", type === "dragover" && each === zone);
  if (type === "drop" && dataTransfer.files[0]) zones.get(zone)?.(dataTransfer.files[0]);
}

for (const type of ["dragover", "dragleave", "drop"]) addEventListener(type, follow);
