// Making an element look like the server's new one, while the focus and any half-typed text stay as they are.

export function patch(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  const isPanelsPlace = "panel" in fresh.dataset && !("version" in fresh.dataset);
  if (isPanelsPlace || old.isEqualNode(fresh)) return;
  if (old instanceof HTMLInputElement) return patchInput(old, fresh);
  const choice = fresh instanceof HTMLSelectElement ? fresh.value : undefined;
  patchAttributes(old, fresh);
  patchChildren(old, fresh);
  if (choice !== undefined) old.value = choice;
}

function patchInput(old, fresh) {
  const hasFocus = old === document.activeElement;
  const isTyping = hasFocus && (old.wasTyped || old.value !== old.defaultValue);
  const isSelected = hasFocus && old.selectionEnd - old.selectionStart === old.value.length;
  const typed = old.value;
  patchAttributes(old, fresh);
  old.checked = fresh.checked;
  const value = isTyping ? typed : fresh.value;
  if (old.value !== value) old.value = value;
  if (isSelected && !isTyping) old.select();
}

function patchAttributes(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

// A child with an id is matched by it. Any other is matched by its place.
function patchChildren(old, fresh) {
  const named = new Map([...old.children].filter((child) => child.id).map((child) => [child.id, child]));
  const wanted = new Set([...fresh.children].map((child) => child.id));
  for (const [id, child] of named) if (!wanted.has(id)) child.remove();
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    const match = child.id ? named.get(child.id) : !next?.id && next?.nodeName === child.nodeName && next;
    if (!match) {
      old.insertBefore(child, next);
      continue;
    }
    while (next && next !== match && !next.id) next = removed(next);
    if (next === match) next = next.nextSibling;
    else old.insertBefore(match, next);
    patch(match, child);
  }
  while (next) next = removed(next);
}

function removed(node) {
  const following = node.nextSibling;
  node.remove();
  return following;
}
