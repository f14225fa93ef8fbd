
// Reading the stick's folder, and saving steps or findings to it. Both of the stick's pages use it.
// Chrome and Edge can write to a folder that the user picks. Other browsers can only read one.

const byId = id => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const jsonLines = id => byId(id).textContent.split("\n").filter(line => line.trim()).map(line => JSON.parse(line));
const WORDS = Object.assign({}, ...all("script.words").map(each => JSON.parse(each.textContent)));
const say = (name, values = {}) => WORDS[name].replace(/\{(\w+)\}/g, (_, key) => values[key] ?? "");
const oneLine = text => text.trim().split(/\s+/).join(" ");
const unaccented = text => text.toLowerCase().normalize("NFKD").replace(/[\u0300-\u036f]/g, "");
const hex = bytes => Array.from(bytes, byte => byte.toString(16).padStart(2, "0")).join("");
// It begins with a letter, so that no spreadsheet takes it for a number.
const newId = () => `s${hex(crypto.getRandomValues(new Uint8Array(6)))}`;
const STICK = document.documentElement.dataset.stick;
const SAVED_VERSION = 1;

// Paths are from the top of the stick. `list` gives a folder's { files, folders }.
class WritableFolder {
  writable = true;

  constructor(handle) {
    this.handle = handle;
  }

  async open(path, create = false) {
    let folder = this.handle;
    for (const name of path.split("/").filter(Boolean)) folder = await folder.getDirectoryHandle(name, { create });
    return folder;
  }

  async parentOf(path, create) {
    const at = path.lastIndexOf("/") + 1;
    return [await this.open(path.slice(0, at), create), path.slice(at)];
  }

  async list(path) {
    const found = { files: [], folders: [] };
    for await (const entry of (await this.open(path).catch(unlessMissing))?.values() ?? []) {
      found[entry.kind === "file" ? "files" : "folders"].push(entry.name);
    }
    return found;
  }

  file(path) {
    return this.parentOf(path).then(async ([folder, name]) => (await folder.getFileHandle(name)).getFile()).catch(unlessMissing);
  }

  // The browser writes a second file and renames it, so a file never holds half of its content.
  async write(path, content) {
    const [folder, name] = await this.parentOf(path, true);
    const stream = await (await folder.getFileHandle(name, { create: true })).createWritable();
    await stream.write(content);
    await stream.close();
  }

  async remove(path) {
    const [folder, name] = await this.parentOf(path);
    await folder.removeEntry(name);
  }
}

class ReadOnlyFolder {
  constructor(files) {
    this.files = new Map([...files].map(file => [file.webkitRelativePath.replace(/^[^/]*\//, ""), file]));
  }

  async list(path) {
    const start = path && `${path}/`, files = [], folders = new Set();
    for (const each of this.files.keys()) {
      if (!each.startsWith(start)) continue;
      const [name, inside] = each.slice(start.length).split("/");
      if (inside) folders.add(name); else files.push(name);
    }
    return { files, folders: [...folders] };
  }

  async file(path) {
    return this.files.get(path);
  }
}

function unlessMissing(error) {
  if (!["NotFoundError", "TypeMismatchError"].includes(error.name)) throw error;
}

async function bytesOf(folder, path, mostBytes = 16 * 2 ** 20) {
  const file = await folder.file(path);
  return new Uint8Array(file && file.size <= mostBytes ? await file.arrayBuffer() : 0);
}

async function savedPaths(folder, kind) {
  const months = (await folder.list(kind)).folders.map(month => `${kind}/${month}`);
  const paths = [];
  for (const place of ["", kind, ...months]) {
    const names = (await folder.list(place)).files.filter(name => /^(?![.~]|murmurscope-(stick|trust|limit)).*\.json$/i.test(name));
    paths.push(...names.sort().map(name => (place ? `${place}/${name}` : name)));
  }
  return paths;
}

// A saved file's { kind, entries }, or null if it is none that this page can read.
function parseSaved(bytes) {
  try {
    const values = JSON.parse(new TextDecoder().decode(bytes)), kind = values.format.replace("murmurscope-", "");
    const isText = value => typeof value === "string";
    const isWhole = {
      steps: each => [each.kind, each.date ?? "", each.text ?? "", ...each.targets ?? [], ...Object.values(each.values ?? {})].every(isText),
      findings: each => ["murmur", "normal", "unknown", "withdrawn"].includes(each.finding) && each.takes
        && [each.listener ?? "", each.note ?? "", ...each.replaces ?? []].every(isText),
    }[kind];
    const entries = values[kind];
    return values.version <= SAVED_VERSION && entries.every(each => isText(each.id) && isText(each.exam) && isWhole(each)) ? { kind, entries } : null;
  } catch {
    return null;
  }
}

const savedFile = (kind, entries) => JSON.stringify({ format: `murmurscope-${kind}`, version: SAVED_VERSION, [kind]: entries }, null, 1);

// Storage may be off or full. The page then still asks before it is closed with work unsaved.
function withStorage(action) {
  try {
    return action(localStorage);
  } catch {
    return null;
  }
}

// The folder that was picked for this page. With a `handle`, it is remembered.
function rememberedFolder(handle) {
  return new Promise(resolve => {
    const opening = indexedDB.open("murmurscope");
    opening.onupgradeneeded = () => opening.result.createObjectStore("folders");
    opening.onerror = () => resolve();
    opening.onsuccess = () => {
      const folders = opening.result.transaction("folders", "readwrite").objectStore("folders");
      const place = new URL(".", location).href, request = handle ? folders.put(handle, place) : folders.get(place);
      request.onsuccess = request.onerror = () => resolve(request.result);
    };
  }).catch(() => undefined);
}

// Gets one page's steps or findings onto the stick, and says how that stands. The browser keeps
// each until it has been found on the stick at a later visit, in case the stick was pulled out.
class Saver {
  folder = null;
  problem = "";
  work = Promise.resolve();
  kept = new Map();  // By storage key: { step or finding, stick, saved: a download's name, written }.
  writtenNow = new Set();

  // `read` takes in a folder, adding each id that it finds to `onStick`. `afterSaving` may write more.
  constructor({ kind, page, exams, onStick, read, afterSaving = async () => {} }) {
    Object.assign(this, { kind, page, onStick, read, afterSaving, one: kind.slice(0, -1) });
    this.prefix = `murmurscope-${this.one}-1:`;
    for (const [key, text] of withStorage(Object.entries) ?? []) {
      const kept = key.startsWith(this.prefix) && withStorage(() => JSON.parse(text));
      if (exams.has(kept?.[this.one]?.exam) && (kept.stick ?? STICK) === STICK) this.kept.set(key, kept);
    }
    this.forget(entry => onStick.has(entry.id));
    byId("open-folder").onclick = () => this.pick();
    byId("folder").onchange = ({ target }) => this.open(new ReadOnlyFolder(target.files)).then(() => { target.value = ""; });
    byId("save").onclick = () => this.download();
    addEventListener("focus", () => this.folder?.writable && this.open(this.folder));
    addEventListener("beforeunload", event => this.notOnStick.some(kept => !kept.saved) && event.preventDefault());
    this.show();
    this.remembered = window.showDirectoryPicker && rememberedFolder();
    this.reopen();
  }

  get entries() {
    return [...this.kept.values()].map(kept => kept[this.one]);
  }

  get notOnStick() {
    return [...this.kept.values()].filter(kept => !kept.written && !this.onStick.has(kept[this.one].id));
  }

  add(...entries) {
    for (const entry of entries) this.kept.set(this.prefix + entry.id, { [this.one]: entry, stick: STICK });
    this.update(kept => entries.includes(kept[this.one]), {});
    if (this.folder?.writable) this.attempt(() => this.write());
    this.show();
  }

  update(isChosen, changes) {
    for (const [key, kept] of this.kept) {
      if (!isChosen(kept)) continue;
      Object.assign(kept, changes);
      withStorage(storage => storage.setItem(key, JSON.stringify(kept)));
    }
  }

  forget(isChosen) {
    for (const [key, kept] of this.kept) {
      if (!isChosen(kept[this.one])) continue;
      this.kept.delete(key);
      withStorage(storage => storage.removeItem(key));
    }
  }

  async reopen() {
    const handle = await this.remembered;
    if (await handle?.queryPermission({ mode: "readwrite" }) === "granted" && this.remembered) this.open(new WritableFolder(handle));
  }

  async pick() {
    if (!window.showDirectoryPicker || this.problem === "refused") return byId("folder").click();
    const remembered = await this.remembered, mode = "readwrite";
    this.remembered = null;  // If it turns out wrong, the next press asks.
    try {
      const handle = await remembered?.requestPermission({ mode }) === "granted" ? remembered : await showDirectoryPicker({ mode });
      rememberedFolder(handle);
      await this.open(new WritableFolder(handle));
    } catch (error) {
      if (error.name !== "AbortError") this.problem = "refused";  // As by a school's policy.
      this.show();
    }
  }

  open(folder) {
    return this.attempt(async () => {
      this.problem = await this.isOurs(folder) ? "" : this.folder === folder ? "failed" : "wrongFolder";
      this.folder = this.problem ? null : folder;
      if (!this.folder) return;
      await this.read(folder);
      this.forget(({ id }) => this.onStick.has(id) && !this.writtenNow.has(id));
      this.update(kept => kept.written && !this.onStick.has(kept[this.one].id), { written: false });
      if (folder.writable) await this.write();
    });
  }

  // Another stick may have been given the same drive letter.
  async isOurs(folder) {
    return (await (await folder.file(this.page))?.slice(0, 500).text())?.includes(`data-stick="${STICK}"`);
  }

  async write() {
    if (!this.folder) return;
    if (!await this.isOurs(this.folder)) throw new Error("The stick is gone.");
    const waiting = this.notOnStick, entries = waiting.map(kept => kept[this.one]);
    if (entries.length) {
      const month = this.kind === "steps" ? `${new Date().toISOString().slice(0, 7)}/` : "";
      await this.folder.write(`${this.kind}/${month}${entries[0].id}.json`, savedFile(this.kind, entries));
      for (const { id } of entries) [this.onStick, this.writtenNow].forEach(ids => ids.add(id));
      this.update(kept => waiting.includes(kept), { written: true });
    }
    await this.afterSaving(this.folder);
  }

  // One action on the folder at a time.
  attempt(action) {
    byId("saving").ariaBusy = true;
    const work = this.work = this.work.then(action).catch(() => {
      [this.remembered, this.folder, this.problem] = [this.folder?.handle, null, "failed"];
    }).then(() => {
      byId("saving").ariaBusy = work !== this.work;
      this.show();
    });
    return work;
  }

  // It repeats what was downloaded before, in case that file was mislaid.
  download() {
    const waiting = this.notOnStick, link = document.createElement("a");
    if (!waiting.length || this.folder?.writable) return;
    const when = new Date().toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "-");
    link.href = URL.createObjectURL(new Blob([savedFile(this.kind, waiting.map(kept => kept[this.one]))], { type: "application/json" }));
    link.download = `${this.kind}-${when}-${newId().slice(-6)}.json`;
    link.click();
    this.update(kept => waiting.includes(kept), { saved: link.download });
    this.show();
  }

  show() {
    const waiting = this.notOnStick, writable = Boolean(this.folder?.writable), name = waiting.at(-1)?.saved;
    let state = this.folder ? "saved" : "notOpened";
    if (waiting.length) state = writable ? "saving" : waiting.every(kept => kept.saved) ? "downloaded" : "unsaved";
    const canWrite = window.showDirectoryPicker && this.problem !== "refused";
    const advice = { unsaved: canWrite ? "openToSave" : "pressSave", notOpened: canWrite ? "" : "noUpload" }[state];
    const values = { count: waiting.length, name: name === true ? `${this.kind}-….json` : name };
    byId("message").textContent = [this.problem, state, advice].filter(Boolean).map(each => say(each, values)).join(" ");
    byId("saving").dataset.state = this.problem ? "failed" : state;
    byId("saving").hidden = false;
    byId("open-folder").hidden = writable;
    byId("save").hidden = writable || !waiting.length;
    byId("save").className = state === "unsaved" && !canWrite ? "primary" : "";
    byId("open-folder").className = byId("save").className || state === "saved" ? "" : "primary";
  }
}
