// Uploads, from a file input or from a drop anywhere on the page.

import { complain, send } from "./sync.js";

export async function upload(files, address = "/upload") {
  const body = new FormData();
  for (const file of files) body.append("files", file);
  document.body.style.cursor = "progress";
  await send(address, { body });
  document.body.style.cursor = "";
}

// Left to itself, a browser would leave the page to show the dropped file.
export function onDrop(take) {
  const isForPage = (event) => event.dataTransfer.types.includes("Files") && event.target.type !== "file";
  addEventListener("dragover", (event) => isForPage(event) && event.preventDefault());
  addEventListener("drop", (event) => {
    if (!isForPage(event)) return;
    event.preventDefault();
    const hasFolder = [...event.dataTransfer.items].some((item) => item.webkitGetAsEntry()?.isDirectory);
    if (hasFolder) complain(new Error("That is a folder. Open it, and drop the files that are in it."));
    else take(event.dataTransfer.files);
  });
}
