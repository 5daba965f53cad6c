// Files travel in pieces, since the websocket drops a large message without a word.

const PIECE = 3 * 2 ** 18;
const LONG_LINK = 8000; // the usual limit of nginx and Apache
const LONGEST_LINK = 38000; // our server takes 64 kB, and the websocket's request repeats half of an address
let downloaded = [];
let uploading = false;

function offer(name, parts) {
  const href = URL.createObjectURL(new Blob(parts));
  make("a", [], { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function receivePiece({ name, last }, bytes) {
  downloaded.push(bytes);
  if (!last) return;
  for (const notice of all("#notices .pending")) notice.remove();
  offer(name, downloaded);
  downloaded = [];
}

function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onerror: () => reject(reader.error) });
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.readAsDataURL(blob);
  });
}

async function upload(file, kind, limit) {
  const end = file.size > limit ? 0 : file.size; // the server refuses on the size alone
  const progress = make("progress", [], { max: end, ariaLabel: "Upload" });
  const notice = make("div", [make("p", [`Uploading ${file.name}`]), progress], { className: "banner info" });
  if (end > PIECE) byId("notices").append(notice);
  for (let offset = 0; offset === 0 || offset < end; offset += PIECE) {
    const data = await base64(file.slice(offset, Math.min(offset + PIECE, end)));
    await answered(act({ do: "upload", kind, name: file.name, size: file.size, offset, data }));
    progress.value = offset + PIECE;
  }
  notice.remove();
}

for (const button of all("[data-upload]")) {
  button.addEventListener("click", () => {
    if (uploading) return notify("error", "Wait for the file that is being uploaded.");
    const chooser = Object.assign(byId("chooser"), { accept: button.dataset.accept, value: "" });
    chooser.onchange = () => {
      uploading = true;
      upload(chooser.files[0], button.dataset.upload, Number(button.dataset.limit))
        .catch((error) => notify("error", `The file could not be read: ${error.message}`))
        .finally(() => (uploading = false));
    };
    chooser.click();
  });
}

byId("copy-link").addEventListener("click", async () => {
  const address = `${location.origin}${location.pathname}?${currentQuery}`;
  if (address.length > LONGEST_LINK) {
    return notify("error", "This system's text makes too long a link for the server. Shorten it, or save the run.");
  }
  if (navigator.clipboard) {
    await navigator.clipboard.writeText(address);
  } else {
    // A classroom server is plain HTTP, where the clipboard API does not exist.
    const box = document.body.appendChild(make("textarea", [address]));
    box.select();
    document.execCommand("copy");
    box.remove();
  }
  notify("info", "Link copied. It carries the settings, but no paint or uploaded field.");
  if (address.length > LONG_LINK) {
    const size = address.length.toLocaleString("en");
    notify("caution", `At ${size} characters, a proxy or a mail program may refuse it. A saved run has no such limit.`);
  }
});
