// The keyboard, as in a spreadsheet.

import { send } from "./sync.js";

// A cell of the plan counts as typed even if it reads as before: what it showed was rounded, or about to change.
export const isTyping = (cell) => cell.value !== cell.defaultValue || (cell.wasTyped && "lock" in cell.dataset);

export function onKey(event) {
  const cell = event.target.matches("input[type=text]") ? event.target : null;
  const key = event.key?.toLowerCase();
  if (event.ctrlKey || event.metaKey) {
    const button = { z: event.shiftKey ? "redo" : "undo", y: "redo", enter: "optimise" }[key];
    const hasOwnUndo = cell ? isTyping(cell) : event.target.matches("input[type=search], textarea");
    if (!button || (hasOwnUndo && key !== "enter")) return;
    commit(cell);
    document.querySelector(`[data-do=${button}]`)?.click();
  } else if (event.altKey || event.isComposing) {
    return;
  } else if (key === "escape") {
    if (cell) Object.assign(cell, { value: cell.defaultValue, wasTyped: false }).select();
    send("/act", { body: new URLSearchParams({ do: "dismiss" }) }); // A refusal may still be on its way.
    return;
  } else if (!cell) {
    return;
  } else if (key === "l" && cell.dataset.lock) {
    commit(cell);
    document.getElementById(cell.dataset.lock).click();
  } else if (key === "enter" || key === "arrowdown" || key === "arrowup") {
    commit(cell);
    const next = neighbour(cell, key === "arrowup" || event.shiftKey ? -1 : 1) ?? cell;
    next.focus();
    next.select();
  } else {
    return;
  }
  event.preventDefault();
}

export function commit(cell) {
  if (cell?.matches("input[type=text]") && isTyping(cell)) {
    cell.dispatchEvent(new Event("change", { bubbles: true }));
    if (cell === document.activeElement) cell.select(); // What is typed next replaces it.
  }
}

function neighbour(cell, step) {
  const cells = [...(cell.closest("table")?.querySelectorAll("input[type=text]") ?? [])];
  const column = cells.filter((other) => other.dataset.column === cell.dataset.column);
  return column[column.indexOf(cell) + step];
}
