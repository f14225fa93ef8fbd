
// A clinician's findings. The browser keeps them against a closed tab, and each save writes those
// that the stick lacks to a new file. docs/report.md describes that file.

const STORAGE_PREFIX = "murmurscope-finding-1:";

function randomHex(bytes) {
  return Array.from(crypto.getRandomValues(new Uint8Array(bytes)), byte => byte.toString(16).padStart(2, "0")).join("");
}

// Storage may be off or full. The page then still asks before it is closed with findings unsaved.
function withStorage(action) {
  try {
    return action(localStorage);
  } catch {
    return null;
  }
}

class Findings {
  // Only findings on `exams` are recalled: the browser may hold another stick's too.
  constructor(exams) {
    const names = new Set(exams.map(exam => exam.name));
    this.onStick = new Set(exams.flatMap(exam => exam.ids));
    this.kept = new Map();  // By exam and listener: { finding, saved }.
    for (const [key, text] of withStorage(Object.entries) ?? []) {
      const kept = key.startsWith(STORAGE_PREFIX) && withStorage(() => JSON.parse(text));
      if (names.has(kept?.finding?.exam)) this.kept.set(key, kept);
    }
  }

  static key(exam, listener) {
    return STORAGE_PREFIX + JSON.stringify([exam, listener]);
  }

  of(exam, listener) {
    return this.kept.get(Findings.key(exam, listener))?.finding;
  }

  get notOnStick() {
    return [...this.kept.values()].filter(({ finding }) => !this.onStick.has(finding.id));
  }

  get unsaved() {
    return this.notOnStick.filter(({ saved }) => !saved).length;
  }

  // An id never changes its content. A change gets a new one, and names those that it withdraws.
  record(values, earlier = this.kept.get(Findings.key(values.exam, values.listener))) {
    const replaces = [...earlier?.finding.replaces ?? [], ...earlier?.saved ? [earlier.finding.id] : []];
    this.keep({ ...values, id: randomHex(8), replaces, time: new Date().toISOString() }, false);
  }

  // A name typed late belongs to the unsaved findings that have none.
  sign(listener) {
    for (const [key, earlier] of [...this.kept]) {
      const { finding, saved } = earlier;
      if (saved || finding.listener || this.of(finding.exam, listener)) continue;
      this.record({ ...finding, listener }, earlier);
      this.kept.delete(key);
      withStorage(storage => storage.removeItem(key));
    }
  }

  keep(finding, saved) {
    const key = Findings.key(finding.exam, finding.listener);
    this.kept.set(key, { finding, saved });
    withStorage(storage => storage.setItem(key, JSON.stringify({ finding, saved })));
  }

  // Returns the file's name. It repeats what was saved before, in case that file was mislaid.
  save() {
    const findings = this.notOnStick.map(({ finding }) => finding);
    const text = JSON.stringify({ format: "murmurscope-findings", version: 1, findings }, null, 1);
    const when = new Date().toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "-");
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
    link.download = `findings-${when}-${randomHex(3)}.json`;
    link.click();
    for (const finding of findings) this.keep(finding, true);
    return link.download;
  }
}
