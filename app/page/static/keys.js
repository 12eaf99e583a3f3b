// The keyboard, as in a spreadsheet.

const isTyping = (cell) => cell.value !== cell.defaultValue;

export function onKey(event) {
  const cell = event.target.matches("input[type=text]") ? event.target : null;
  const key = event.key?.toLowerCase();
  if (event.ctrlKey || event.metaKey) {
    const button = { z: event.shiftKey ? "redo" : "undo", y: "redo", enter: "optimise" }[key];
    if (!button || (cell && isTyping(cell) && key !== "enter")) return;
    commit(cell);
    document.querySelector(`[data-do=${button}]`)?.click();
  } else if (!cell || event.altKey || event.isComposing) {
    return;
  } else if (key === "escape") {
    cell.value = cell.defaultValue;
    cell.select();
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
  }
}

function neighbour(cell, step) {
  const cells = [...(cell.closest("table")?.querySelectorAll("input[type=text]") ?? [])];
  const column = cells.filter((other) => other.dataset.column === cell.dataset.column);
  return column[column.indexOf(cell) + step];
}
