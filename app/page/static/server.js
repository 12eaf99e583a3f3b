// Talking to the server. The page's own query, which holds the token and the view, goes with every request.

export async function ask(path, { body, ...more } = {}) {
  const query = new URLSearchParams([...new URLSearchParams(location.search), ...Object.entries(more)]);
  let response;
  try {
    response = await fetch(`${path}?${query}`, { method: body ? "POST" : "GET", body });
  } catch {
    throw new Error("The server does not answer. If it was ended, run sourceplan serve again.");
  }
  if (response.ok) return response;
  const explained = response.headers.get("Content-Type")?.startsWith("text/plain");
  throw new Error(explained ? await response.text() : "The server failed. Its terminal says why.");
}

export async function askForElement(path, options) {
  const template = document.createElement("template");
  template.innerHTML = await (await ask(path, options)).text();
  return template.content.firstElementChild;
}

export async function save(path, name) {
  const url = URL.createObjectURL(await (await ask(path)).blob());
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}
