
// The exams, and what the stick's folder holds about them now: the register, labels, steps and
// findings. Tables are read as by common/spreadsheet.py. Each warning is [name, values].

const EXAMS = new Map(jsonLines("exams").map(exam => {
  const [, number, letters, device] = /^exam-([0-9]+)([a-z]*)-(\w+)$/i.exec(exam.name);
  const blank = { takes: [], rows: [], steps: [], findings: [] };
  return [exam.name.toLowerCase(), { ...blank, ...exam, number: +number, letters, device, series: letters + device }];
}));
const EXAM_NAME = new RegExp(RULES.patterns.examName, "i");
const examIn = text => EXAMS.get((EXAM_NAME.exec(text)?.[0] ?? text).toLowerCase());
const latin1 = bytes => new TextDecoder("latin1").decode(bytes);
const idsOnStick = new Set([...EXAMS.values()].flatMap(exam => exam.steps.map(step => step.id)));
const filesRead = new Set();

function addEntry(kind, entry) {
  const known = examIn(entry.exam)?.[kind];
  if (!known || known.some(each => each.id === entry.id)) return;
  known.push(kind === "findings" ? { ...entry, takes: Object.fromEntries(Object.entries(entry.takes).map(([file, label]) => [takeKey(file), label])) } : entry);
}

async function readFolder(folder) {
  const warnings = [], { files, folders } = await folder.list("");
  for (const device of folders.filter(name => /^[A-Z0-9]{6}$/.test(name))) {
    const marks = (await folder.list(device)).files.map(name => name.replace(/\.txt$/, ""));
    warnings.push(...marks.filter(name => name.includes("-") && Object.hasOwn(WORDS, name)).map(name => [name, { device }]));
  }
  for (const file of files.sort().filter(name => !PATTERNS.notPeoples.test(name) && name.toLowerCase() !== "exams.csv")) {
    const isRegister = file.toLowerCase() === "register.csv";
    if (isRegister || PATTERNS.labelsCopy.test(file)) {
      warnings.push(...readTable(file, await bytesOf(folder, file), isRegister));
    } else if (PATTERNS.workbook.test(file) || (PATTERNS.table.test(file) && EXAM_NAME.test(latin1(await bytesOf(folder, file)).replaceAll("\0", "")))) {
      warnings.push(["not_read", { file }]);
    }
  }
  const paths = distinct([...await savedPaths(folder, "steps"), ...await savedPaths(folder, "findings")]);
  // A page names a file after its first step, so one that the last sync took in need not be read.
  const isNew = path => !filesRead.has(path) && !idsOnStick.has(/\/(\w+)\.json$/.exec(path)?.[1]);
  await Promise.all(paths.filter(isNew).map(async path => {
    const bytes = await bytesOf(folder, path), saved = parseSaved(bytes), isFiled = path.includes("/");
    if (!saved || (saved.kind === "steps" && saved.entries.some(step => !RULES.kinds.includes(step.kind)))) {
      if (isFiled ? bytes.length : PATTERNS.savedName.test(path)) warnings.push(["unreadable", { file: path }]);
      return;
    }
    if (isFiled) filesRead.add(path);
    for (const entry of saved.entries) {
      addEntry(saved.kind, entry);
      idsOnStick.add(entry.id);
    }
  }));
  return warnings;
}

// What cannot be read stays as it was at the last sync.
function readTable(file, bytes, isRegister) {
  const isOwn = isRegister || file.toLowerCase() === "labels.csv";
  if (isOwn && !bytes.length) return [];
  const { text, doubtful } = decodeTable(bytes), sheet = readSheet(text, RULES.layouts[isRegister ? "register" : "labels"]);
  if (!sheet) return [[isOwn ? "last_copy" : "unreadable", { file }]];
  return [...doubtful && isOwn ? [["code_page", { file }]] : [], ...isRegister ? takeRegister(sheet) : takeLabels(sheet, file, isOwn)];
}

function takeRegister({ columns, rows }) {
  for (const exam of EXAMS.values()) exam.rows = [];
  for (const row of rows) if (!row.overflows) examIn(row.cells.exam ?? "")?.rows.push(row);
  const isTyped = ({ cells }) => [...RULES.childColumns, ...RULES.expectedColumns].some(column => cells[column]);
  const lines = lineNumbers(rows.filter(row => row.overflows || (isTyped(row) && !examIn(row.cells.exam ?? ""))));
  const lost = RULES.expectedColumns.filter(column => !columns.includes(column)).join(", ");
  return [lost && ["headings", { columns: lost }], lines && ["unplaced", { lines }]].filter(Boolean);
}

// A label is never dropped with its file or its cell, but labels.csv's own can be corrected.
function takeLabels({ rows }, file, isOwn) {
  const weight = label => ["normal", "unknown", "murmur"].indexOf(label), heardIn = row => lookUp(RULES.labelWords, bare(row.cells.label));
  const labelled = rows.filter(row => row.cells.label), byExam = new Map(), notes = new Map();
  for (const { cells } of isOwn ? rows : []) {
    const exam = examIn(cells.file ?? "");
    if (exam && cells.patient && examIn(cells.patient) !== exam) exam.patient = cells.patient;
  }
  for (const row of labelled) {
    const exam = examIn(row.cells.file ?? ""), takes = byExam.get(exam) ?? {}, label = heardIn(row) ?? "unknown";
    notes.set(exam, [...notes.get(exam) ?? [], ...heardIn(row) ? [] : [row.cells.label], ...row.others.map(([, cell]) => cell)]);
    if (exam && weight(label) > weight(takes[takeKey(row.cells.file)])) byExam.set(exam, { ...takes, [takeKey(row.cells.file)]: label });
  }
  for (const [exam, labels] of byExam) {
    const tables = exam.findings.filter(each => !each.id), own = isOwn && tables.find(each => each.listener === "labels.csv");
    if (!isOwn && tables.some(each => Object.entries(labels).every(([take, label]) => each.takes[take] === label))) continue;
    const takes = { ...own?.takes, ...labels }, finding = Object.values(takes).sort((a, b) => weight(b) - weight(a))[0];
    const note = distinct(notes.get(exam)).join("; ");
    exam.findings = [...exam.findings.filter(each => each !== own), { finding, takes, note, listener: isOwn ? "labels.csv" : file }];
  }
  const lines = lineNumbers(labelled.filter(row => !heardIn(row)));
  return lines ? [["labels", { file, lines }]] : [];
}

const lineNumbers = rows => rows.slice(0, 11).map((row, at) => (at < 10 ? row.line : "...")).join(", ");

function utf16Of([first, second]) {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? "utf-16be" : null;
}

function decodeTable(bytes) {
  try {
    return { text: new TextDecoder(utf16Of(bytes) ?? "utf-8", { fatal: true }).decode(bytes) };
  } catch {
    const texts = RULES.codePages.map(page => Array.from(bytes, byte => (byte < 128 ? String.fromCharCode(byte) : page[byte - 128])).join(""));
    const scores = texts.map(text => text.match(new RegExp(RULES.patterns.likelyAccent, "g"))?.length ?? 0);
    const best = scores.indexOf(Math.max(...scores));
    return { text: texts[best], doubtful: best > 0 };
  }
}

// Null if it lacks a required column, has one twice, or leaves a quote open.
function readSheet(whole, { headings, required, unique }) {
  const text = whole.replace(/\r*\n|\r/g, "\n").replace(/\x1a$/, "");
  const columnsOf = cells => {
    const words = cells.map(cell => unaccented(cell).replace(/[^\p{L}\p{N}]/gu, ""));
    return words.map(word => lookUp(headings, word)).map((column, at) => (column && (words[at] === bare(column) || !words.includes(bare(column))) ? column : null));
  };
  if (text.includes("\0")) return null;
  for (let start = 0, line = 1; start < text.length && line <= 1000; start = text.indexOf("\n", start) + 1 || text.length, line++) {
    for (const delimiter of ",;\t|") {
      const records = recordsOf(text, start, line, delimiter), titles = records.next().value?.cells ?? [], columns = columnsOf(titles);
      if (titles.length < 2 || !required.every(column => columns.includes(column))) continue;
      const body = [...records], key = columns.indexOf(required[0]);
      if (body.includes(null) || unique.some(column => columns.indexOf(column) !== columns.lastIndexOf(column))) return null;
      const isRow = ({ cells }) => cells.some(Boolean) && cells[key] !== titles[key] && !(cells[0].startsWith("#") && !cells.slice(1).some(Boolean));
      return { columns, rows: body.filter(isRow).map(record => rowFrom(record, columns, titles)) };
    }
  }
  return null;
}

function rowFrom({ line, cells }, columns, titles) {
  const row = { line, cells: {}, others: [], overflows: cells.slice(columns.length).some(Boolean) };
  cells.slice(0, columns.length).forEach((escaped, at) => {
    const cell = escaped.replace(/^'(?='*\s*[-=+@\uff1d\uff0b\uff0d\uff20])/, "");
    if (cell && columns[at]) row.cells[columns[at]] = cell; else if (cell) row.others.push([titles[at], cell]);
  });
  return row;
}

// Each record's { line, cells }, and then null if the rest cannot be parsed.
function* recordsOf(text, start, line, delimiter) {
  const cell = new RegExp(` *(?:"((?:[^"]|"")*)" *|(?![" ])([^${delimiter}\\n]*))([${delimiter}\\n]|$)`, "y");
  for (cell.lastIndex = start; cell.lastIndex < text.length;) {
    const record = { line, cells: [] };
    for (let found; !found || found[3] === delimiter;) {
      if (!(found = cell.exec(text))) return yield null;
      record.cells.push((found[1]?.replaceAll('""', '"') ?? found[2]).replace(/^[\s\u200b\u200e\u200f]+|[\s\u200b\u200e\u200f]+$/g, ""));
      line += found[0].split("\n").length - 1;
    }
    yield record;
  }
}
