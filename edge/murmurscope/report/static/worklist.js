
// Which list each child is on. These are the rules of records/stick/follow_up/, under the same
// names. Change both: tests/records/stick/cases.py holds them together.

const RULES = JSON.parse(byId("rules").textContent);
const PATTERNS = Object.fromEntries(Object.entries(RULES.patterns).map(([name, source]) => [name, new RegExp(`^(?:${source})$`, "i")]));
const LISTS = ["refer", "echo", "repeat", "closed", "clear"];
const ECHO_RESULTS = ["echo_normal", "echo_abnormal"];

const bare = text => unaccented(text).replace(/[\s_-]/g, "");
const distinct = items => [...new Set(items)];
const compare = (a, b) => (a > b) - (a < b);
const lookUp = (table, key) => (Object.hasOwn(table, key) ? table[key] : undefined);
const takeKey = file => file.split(/[/\\]/).at(-1).toLowerCase();
const cellOf = (rows, column) => distinct(rows.map(row => row.cells[column]).filter(Boolean)).join(" / ");
const stepAsCell = step => [step.kind.replace("_", " "), step.date, step.text].filter(Boolean).join(", ");

function childKey(code = "") {
  // In Python's patterns \w is any letter, and here only an ASCII one.
  if (PATTERNS.placeholder.test(code.replace(/(?![\0-\x7f])[\p{L}\p{N}]/gu, "x")) || PATTERNS.rounded.test(code)) return "";
  const text = code.normalize("NFKC").toLowerCase().replace(/^'|\s/g, "");
  return text.replace(/^([0-9]+)[.,]00?$/, "$1").replace(/(?<![0-9])0+(?=[0-9])/g, "");
}

function isDate(text) {
  const [, first, , middle, last] = /^([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{1,4})( [0-9]{1,2})?$/.exec(text) ?? [];
  const readings = first?.length === 4 ? [[first, middle, last]] : [];
  if ([2, 4].includes(last?.length)) readings.push([last, middle, first], [last, first, middle]);
  return readings.some(([year, month, day]) => {
    const date = new Date(2000 + year % 100, month - 1, day);
    return date.getMonth() === month - 1 && date.getDate() === +day;
  });
}

function meaningOf(column, cell) {
  const head = oneLine(unaccented(cell)).split(/[,:;]| - /)[0].trim();
  return isDate(head) ? { follow_up: "date", echo_finding: "echo_booked" }[column] : lookUp(RULES.words[column], head);
}

function typedSteps({ name, rows, steps }) {
  const written = steps.map(stepAsCell);
  return rows.flatMap(({ cells }) => ["follow_up", "echo_finding"]
    .filter(column => cells[column] && !written.includes(cells[column]))
    .map(column => {
      const text = oneLine(cells[column]);
      return { id: `${column}:${text}`, exam: name, kind: meaningOf(column, text) ?? "unclear", text, typed: true };
    }));
}

function childOf({ rows, steps, patient }) {
  const child = {}, inRow = cellOf(rows, "step_ids").split(/\s+/);
  for (const column of RULES.childColumns) {
    const cell = child[column] = cellOf(rows, column);
    for (const { id, values, was } of steps) {
      const value = values?.[column];
      if (value === undefined) continue;
      const isNewer = !inRow.includes(id) && (!cell || Array.from(was?.[column] ?? []).includes(cell));
      if (isNewer || PATTERNS.rounded.test(cell) || (cell && cell === value.replace(/^[+0]+/, ""))) child[column] = value;
    }
  }
  child.child_code ||= patient ?? "";
  return child;
}

function heardOverall(exam, listenings) {
  const heard = listenings.map(each => each.finding);
  if (heard.includes("murmur")) return "murmur";
  const labelled = listenings.flatMap(each => Object.keys(each.takes));
  const isWhole = listenings.some(each => each.id) || (exam.takes.length && exam.takes.every(end => labelled.includes(takeKey(exam.name + end))));
  return isWhole ? (heard.includes("unknown") ? "unknown" : "normal") : null;
}

// An exam with what people have added to it. `history` has the undone steps too.
function readCase(exam) {
  exam.steps.sort((a, b) => (a.order ?? 0) - (b.order ?? 0) || compare(a.time ?? "", b.time ?? "") || compare(a.id, b.id));
  const history = [...typedSteps(exam), ...exam.steps];
  const undone = history.flatMap(step => (step.kind === "undo" ? step.targets ?? [] : []));
  const steps = history.filter(step => !undone.includes(step.id));
  const replaced = exam.findings.flatMap(each => each.replaces ?? []);
  const listenings = exam.findings.filter(each => each.finding !== "withdrawn" && !(each.id && replaced.includes(each.id)));
  const heard = heardOverall(exam, listenings), child = childOf(exam);
  let result = heard === "murmur" ? "murmur" : exam.verdict;
  if (heard === "normal" && result !== "no_murmur") result = exam.clearable ? "no_murmur" : "unsure";
  const oddPulse = RULES.oddPulses.includes(exam.pulse), isReferral = result === "murmur" || oddPulse;
  const kinds = steps.map(step => (step.kind === "date" && isReferral ? "referred" : step.kind));
  return {
    exam, child, history, steps, listenings, heard, result, oddPulse, isReferral, kinds,
    code: childKey(child.child_code),
    details: exam.rows.flatMap(row => row.others),
    isPlain: oddPulse || (result === "murmur" && (heard === "murmur" || exam.strength === "plain")),
    isClear: result === "no_murmur" && !isReferral,
  };
}

// Each child is { exams, place, shown, ask, seeFirst }; `ask` holds the exams that share its code.
function makeWorklist(cases) {
  const byCode = new Map();
  for (const each of cases) byCode.set(each.code || each, [...byCode.get(each.code || each) ?? [], each]);
  const children = [...byCode.values()].flatMap(exams => (
    exams.length === 1 || isConfirmed(exams) || !isDoubtful(exams) ? [childFrom(exams)] : exams.map(each => childFrom([each], exams))));
  const lists = Object.fromEntries(LISTS.map(place => [place, children.filter(child => child.place === place)]));
  lists.listen = children.filter(({ place, seeFirst, shown }) => (
    ["refer", "repeat"].includes(place) && !seeFirst && shown.result !== "retry" && !shown.heard && shown.exam.takes.length));
  for (const place of ["refer", "echo"]) lists[place].sort((a, b) => b.urgency - a.urgency);
  const had = (child, kinds) => child.exams.some(each => each.kinds.some(kind => kinds.includes(kind)));
  const compared = cases.filter(each => ["murmur", "no_murmur"].includes(each.exam.verdict) && ["murmur", "normal"].includes(each.heard));
  const counts = {
    screened: children.length,
    flagged: children.filter(child => child.exams.some(each => each.isReferral) || child.place === "echo" || had(child, ECHO_RESULTS)).length,
    seen: children.filter(child => had(child, ECHO_RESULTS)).length,
    confirmed: children.filter(child => had(child, ["echo_abnormal"])).length,
    compared: compared.length,
    agreed: compared.filter(each => (each.exam.verdict === "murmur") === (each.heard === "murmur")).length,
  };
  return { children, lists, counts };
}

function childFrom(exams, ask = null) {
  const places = exams.map(each => placeAmong(each, exams)), place = LISTS.find(name => places.includes(name));
  const listed = exams.filter((_, at) => places[at] === place);
  const shown = listed.reduce((a, b) => ((compare(b.exam.time, a.exam.time) || b.exam.number - a.exam.number) > 0 ? b : a));
  const urgency = Math.max(...listed.map(each => 2 * each.isPlain + (each.exam.probability ?? 0)));
  return { exams, place, shown, ask, urgency, seeFirst: listed.some(each => each.isPlain) };
}

function isConfirmed(exams) {
  const covers = step => step.kind === "same_child" && exams.every(each => step.targets?.includes(each.exam.name));
  return exams.some(each => each.steps.some(covers));
}

function isDoubtful(exams) {
  const spellings = new Map();
  for (const { child, details } of exams) {
    for (const [column, value] of [...["name", "group", "contact"].map(each => [each, child[each]]), ...details]) {
      if (!bare(value)) continue;
      if ((spellings.get(column) ?? bare(value)) !== bare(value)) return true;
      spellings.set(column, bare(value));
    }
  }
  return exams.some(each => placeAmong(each, exams) !== placeOf(each, each.kinds) && !wasRepeated(each, exams));
}

function wasRepeated(each, exams) {
  const isUnsure = placeOf(each, each.kinds) === "repeat" && each.exam.verdict !== "murmur";
  return isUnsure && exams.some(other => other.isClear && isLater(other.exam, each.exam));
}

function placeOf(each, kinds) {
  if (kinds.some(kind => [...ECHO_RESULTS, "closed"].includes(kind))) return "closed";
  if (kinds.some(kind => ["referred", "echo_booked"].includes(kind))) return "echo";
  if (each.isReferral) return "refer";
  if (each.result !== "no_murmur") return "repeat";
  return each.exam.verdict === "murmur" ? "closed" : "clear";
}

function placeAmong(each, exams) {
  const later = exams.filter(other => isLater(other.exam, each.exam));
  const place = placeOf(each, [each, ...later].flatMap(other => other.kinds));
  return place === "repeat" && exams.some(other => other.isClear && !isLater(each.exam, other.exam)) ? "clear" : place;
}

function isLater(exam, other) {
  if (exam.series === other.series) return exam.number > other.number;
  return Boolean(exam.trusted && other.trusted) && Date.parse(exam.time) > Date.parse(other.time);
}
