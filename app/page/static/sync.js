// Keeping the page in step with the server, so that a late reply never overwrites a newer one.
// Actions go one at a time, in order. Panels take longer, so each of their replies carries its version.

import { patch } from "./patch.js";
import { ask, askForElement } from "./server.js";

const POLL_MS = 500;
const WATCH_MS = 1000;
let queue = Promise.resolve();
let waiting = 0;
let timer;

export const settled = () => queue;

export function send(path = "/desk", options = {}) {
  waiting += 1;
  queue = queue
    .then(() => askForElement(path, options))
    .then((desk) => {
      if (waiting === 1) show(desk); // An earlier reply lacks what has been typed since.
    })
    .catch(complain)
    .finally(() => (waiting -= 1));
  return queue;
}

export function complain(error) {
  const trouble = document.getElementById("trouble");
  trouble.textContent = error?.message ?? "";
  trouble.hidden = !error;
}

function show(desk) {
  complain(null);
  patch(document.getElementById("desk"), desk);
  followUp();
}

export function followUp() {
  const { version, running, title } = document.getElementById("desk").dataset;
  document.title = title;
  for (const panel of document.querySelectorAll("[data-panel]")) {
    if (versionOf(panel) < Number(version) && panel.dataset.asked !== version) refresh(panel, version);
  }
  clearTimeout(timer);
  if (running) timer = setTimeout(send, POLL_MS);
}

// Another window may change the work, and this one then follows.
export async function watch() {
  try {
    const version = await (await ask("/version")).text();
    if (!waiting && Number(version) > versionOf(document.getElementById("desk"))) await send();
  } catch (error) {
    complain(error);
  }
  setTimeout(watch, WATCH_MS);
}

async function refresh(panel, version) {
  panel.dataset.asked = version;
  panel.setAttribute("aria-busy", "true");
  try {
    const fresh = await askForElement(`/panel/${panel.id}`);
    if (versionOf(fresh) <= versionOf(panel)) return;
    fresh.dataset.asked = panel.dataset.asked;
    fresh.setAttribute("aria-busy", versionOf(fresh) < Number(panel.dataset.asked));
    patch(panel, fresh);
  } catch (error) {
    delete panel.dataset.asked;
    complain(error);
  }
}

const versionOf = (element) => Number(element.dataset.version ?? -1);
