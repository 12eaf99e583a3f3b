// The controls. `data-do` names an action of the server, `data-view` a part of the address, `data-save` a download.

import { commit, isTyping, onKey } from "./keys.js";
import { save } from "./server.js";
import "./sheet.js";
import { complain, followUp, send, settled, watch } from "./sync.js";
import { onDrop, upload } from "./uploads.js";

function act(control, value = "") {
  if (control.dataset.view) look(control.dataset.view, false);
  const label = (control.type === "text" && control.ariaLabel) || ""; // A refusal names its cell.
  const seen = document.getElementById("desk").dataset.version;
  send("/act", { body: new URLSearchParams({ ...control.dataset, label, seen, value }) });
}

// Each view is a step of the browser's history, though each letter typed into Find is not.
function look(changes, refresh = true, step = "pushState") {
  const query = new URLSearchParams(location.search);
  for (const [name, value] of new URLSearchParams(changes)) {
    if (value) query.set(name, value);
    else query.delete(name);
  }
  if (`?${query}` !== location.search) history[step](null, "", `?${query}`);
  document.querySelector("#editing .scroll")?.scrollTo(0, 0);
  if (refresh) send();
}

async function download(button) {
  button.classList.add("busy");
  await settled();
  await save(`/download/${button.dataset.save}`, button.dataset.name).catch(complain);
  button.classList.remove("busy");
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.dataset.do) act(button);
  else if (button?.dataset.save) download(button);
  else if (button?.dataset.view) look(button.dataset.view);
});

document.addEventListener("change", ({ target }) => {
  if (target.type === "file" && target.files.length) {
    look(target.dataset.view ?? "", false);
    upload(target.files, target.dataset.to);
    target.value = "";
  } else if (target.type === "checkbox") {
    target.defaultChecked = target.checked;
    act(target, target.checked ? "on" : "off");
  } else if (target.dataset.do && isTyping(target)) {
    if (target.type === "text") Object.assign(target, { defaultValue: target.value, wasTyped: false });
    act(target, target.value);
  }
});

document.addEventListener("input", ({ target, inputType }) => {
  if (target.type === "search") look({ find: target.value, page: "" }, true, "replaceState");
  else target.wasTyped = inputType !== "historyUndo";
});
document.addEventListener("focusin", ({ target }) => target.type === "text" && target.select());
document.addEventListener("focusout", ({ target }) => target.wasTyped && commit(target));
document.addEventListener("keydown", onKey);
addEventListener("beforeunload", () => commit(document.activeElement));
addEventListener("popstate", () => {
  const field = document.activeElement;
  if (field.type === "search") field.value = field.defaultValue; // Or else it would count as half typed, and stay.
  commit(field);
  send();
});
onDrop((files) => {
  look("tab=reading&page=&find=", false);
  upload(files);
});
followUp();
watch();
