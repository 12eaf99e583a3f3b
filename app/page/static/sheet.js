// The sheets of the case: pasting a block, and removing a row without losing one's place.

import { send } from "./sync.js";

let firstClick, place;

document.addEventListener("paste", (event) => {
  const cell = event.target.closest?.(".sheet input");
  const value = event.clipboardData.getData("text/plain");
  if (!cell || !/[\t\n]/.test(value.replace(/\r?\n$/, ""))) return; // One value is as good as typed.
  event.preventDefault();
  cell.value = cell.defaultValue;
  const find = new URLSearchParams(location.search).get("find") ?? "";
  send("/act", { body: new URLSearchParams({ ...cell.dataset, do: "paste", find, value }) });
});

document.addEventListener("keydown", (event) => {
  if (!event.altKey || event.key !== "Delete" || event.repeat) return;
  event.target.closest(".sheet tr")?.querySelector(".remove")?.click();
});

// The first click of a double-click can put another button under the pointer, which the second must not press.
function ignoreStrayClick(event) {
  const meaning = JSON.stringify({ ...event.target.closest("button")?.dataset });
  if (event.detail === 1) firstClick = meaning;
  else if (event.detail > 1 && meaning !== firstClick) event.stopPropagation();
}
document.addEventListener("click", ignoreStrayClick, { capture: true });

// When the row or the button that has the focus goes, the cell that is now in its place gets it.
document.addEventListener("focusin", ({ target }) => {
  const row = target.closest(".sheet tr");
  if (row) place = { target, line: lines().indexOf(row), column: target.dataset.column };
  else if (target.closest("#notes")) place &&= { ...place, target };
  else place = target.closest("#sheet-tools, #needs, #blank") && { target, line: 0 };
});
new MutationObserver(() => {
  if (!place || place.target.isConnected || document.activeElement !== document.body) return;
  const row = lines()[place.line] ?? lines().at(-1);
  (row?.querySelector(`[data-column="${place.column}"]`) ?? row?.querySelector("input"))?.focus();
}).observe(document.body, { childList: true, subtree: true });

const lines = () => [...document.querySelectorAll(".sheet tr[id^=row-]")];
