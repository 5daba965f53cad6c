// Uploads and downloads. Files travel in pieces, because the websocket silently closes on a large message.

const PIECE = 3 * 2 ** 18; // bytes, which become 1 MiB in base64
let downloaded = []; // the pieces of the present download so far
let uploading = false;

/** Has the browser save these strings or buffers as a file. */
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

async function upload(file, limit, details) {
  const end = file.size > limit ? 0 : file.size; // for too large a file, send only its size, for the server to refuse
  const progress = make("progress", [], { max: end, ariaLabel: "Upload" });
  const notice = make("div", [make("p", [`Uploading ${file.name}`]), progress], { className: "banner info" });
  if (end > PIECE) byId("notices").append(notice);
  for (let offset = 0; offset === 0 || offset < end; offset += PIECE) {
    const data = await base64(file.slice(offset, Math.min(offset + PIECE, end)));
    await answered(act({ do: "upload", name: file.name, size: file.size, offset, data, ...details }));
    progress.value = offset + PIECE;
  }
  notice.remove();
}

/** Asks for a file, and uploads it within a button's data-limit. `details` go to the server with each piece. */
function chooseFile(button, details = {}) {
  if (uploading) return notify("error", "Wait for the file that is being uploaded.");
  const chooser = Object.assign(byId("chooser"), { value: "" });
  chooser.onchange = () => {
    uploading = true;
    upload(chooser.files[0], Number(button.dataset.limit), details)
      .catch((error) => notify("error", `The file could not be read: ${error.message}`))
      .finally(() => (uploading = false));
  };
  chooser.click();
}

byId("open-file").addEventListener("click", ({ target }) => chooseFile(target));
byId("open-field").addEventListener("click", ({ target }) => chooseFile(target, { as_field: true }));
