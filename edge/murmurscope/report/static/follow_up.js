
// The follow-up itself: one exam's form, which records steps, and the page that they change.

const cases = new Map();  // By exam. An exam's is read again whenever something is added to it.
const form = byId("child").elements, stepForm = byId("step").elements;
let worklist = null;
let current = null;  // The exam in the form.
let enteringCodes = false;
let folderWarnings = null;  // Until the folder is open, those of the last sync stand.

const isErased = exam => exam.steps.some(step => step.kind === "erase");
const childWith = exam => worklist.children.find(child => child.exams.includes(cases.get(exam)));
const withoutCode = () => [...cases.values()].filter(each => !each.code).map(each => each.exam);

const saver = new Saver({
  kind: "steps",
  page: "index.html",
  exams: new Set([...[...EXAMS.values()].map(exam => exam.name), ...jsonLines("erased")]),
  onStick: idsOnStick,
  async read(folder) {
    const state = exam => JSON.stringify([exam.rows.map(row => [row.cells, row.others]), exam.steps.length, exam.findings, exam.patient]);
    const before = new Map([...EXAMS.values()].map(exam => [exam, state(exam)])), warnings = await readFolder(folder);
    const changed = [...EXAMS.values()].filter(exam => state(exam) !== before.get(exam));
    // The folder is read whenever the window is clicked into, and a redrawn button would lose that click.
    if (!changed.length && JSON.stringify(warnings) === JSON.stringify(folderWarnings)) return;
    folderWarnings = warnings;
    redraw(changed);
  },
  async afterSaving(folder) {
    const erased = [...EXAMS.values()].filter(isErased);
    if (!erased.length) return;
    await eraseFrom(folder, erased);
    for (const exam of erased) EXAMS.delete(exam.name.toLowerCase());
    redraw([]);
  },
});

function record(exams, values) {
  const steps = exams.map(exam => {
    const order = 1 + Math.max(0, ...exam.steps.map(step => step.order ?? 0));
    return { id: newId(), exam: exam.name, order, time: new Date().toISOString(), ...values(exam) };
  });
  for (const step of steps) addEntry("steps", step);
  saver.add(...steps);
  redraw(exams);
}

const recordStep = (exam, values) => record([exam], () => values);

// `was` lets a later edit of the register be told from the cell that this change replaces.
function changeOf(exam, values) {
  const { child } = cases.get(exam), changed = Object.keys(values).filter(column => values[column] !== child[column]);
  const pick = valueOf => Object.fromEntries(changed.map(column => [column, valueOf(column)]));
  return changed.length ? { values: pick(column => values[column]), was: pick(column => distinct([child[column], cellOf(exam.rows, column)])) } : null;
}

function undo(exam, step) {
  const stillHeld = Object.keys(step.values ?? {}).filter(column => cases.get(exam).child[column] === step.values[column]);
  const restored = Object.fromEntries(stillHeld.map(column => [column, step.was?.[column]?.[0] ?? ""]));
  recordStep(exam, { kind: "undo", targets: [step.id], ...changeOf(exam, restored) });
  fillForm();
}

function redraw(changed) {
  for (const exam of changed) {
    if (!isErased(exam)) {
      cases.set(exam, readCase(exam));
      continue;
    }
    cases.delete(exam);
    forgetErased([exam.name]);
  }
  worklist = makeWorklist([...cases.values()]);
  drawLists(worklist);
  drawWarnings();
  if (!byId("exam").open) return;
  if (cases.has(current)) drawExam(); else byId("exam").close();
}

// The browser's own copies go too.
function forgetErased(names) {
  saver.forget(step => names.includes(step.exam) && step.kind !== "erase");
  for (const [key, text] of withStorage(Object.entries) ?? []) {
    if (key.startsWith("murmurscope-finding-") && names.some(name => text.includes(name))) localStorage.removeItem(key);
  }
}

function drawWarnings() {
  if (folderWarnings) {
    for (const place of all(".checked-again")) place.replaceChildren(...folderWarnings.map(([name, values]) => make("p.warning", say(name, values))));
    for (const note of all(".not-opened")) note.hidden = true;
  }
  const uncoded = withoutCode().length, erased = [...EXAMS.values()].filter(isErased);
  const unclear = worklist.children.filter(child => child.exams.some(each => each.kinds.includes("unclear")));
  const openButtons = children => children.slice(0, 10).map(child => (
    button("button", detailOf(child, "child_code") || examTitle(child.shown.exam), () => openExam(child.shown.exam))));
  const asked = worklist.children.filter(child => child.ask?.[0] === child.shown);
  byId("to-do").replaceChildren(...[
    uncoded && make("p.warning", say("uncoded", { count: uncoded }), button("button.enter-codes", say("enterCodes"), () => openExam(withoutCode()[0], true))),
    asked.length && make("p.warning", say("asked", { count: asked.length }), openButtons(asked)),
    unclear.length && make("p.warning", say("unclearNotes", { count: unclear.length }), openButtons(unclear)),
    erased.length && make("p.warning", say("notErasedYet", { exams: erased.map(examTitle).join(", ") })),
  ].filter(Boolean));
}

function openExam(exam, inTurn = false) {
  [current, enteringCodes] = [exam, inTurn];
  byId("step").reset();
  showStepFields();
  fillForm();
  drawExam();
  if (!byId("exam").open) byId("exam").showModal();
  (cases.get(exam).code ? byId("done") : form.child_code).focus();
}

function fillForm() {
  for (const column of RULES.childColumns) {
    const field = form[column], value = cases.get(current).child[column];
    all(".typed", field).forEach(option => option.remove());
    // The register may hold any text where the form has a choice.
    if (field.options && ![...field.options].some(option => option.value === value)) field.add(Object.assign(new Option(value), { className: "typed", value }));
    field.value = value;
    field.dataset.filled = field.value;
  }
  const groups = distinct([...cases.values()].map(each => each.child.group)).filter(Boolean);
  byId("groups").replaceChildren(...groups.sort(naturally).map(group => new Option(group)));
  byId("save-child").textContent = say(enteringCodes ? "saveAndNext" : "saveChild");
}

// Only the fields that the user has changed: the register may have changed the others meanwhile.
function saveChild() {
  if (!cases.has(current)) return;
  const edited = RULES.childColumns.filter(column => form[column].value !== form[column].dataset.filled);
  const change = changeOf(current, Object.fromEntries(edited.map(column => [column, oneLine(form[column].value)])));
  if (change) recordStep(current, { kind: "child", ...change });
  fillForm();
}

function drawExam() {
  const own = cases.get(current), child = childWith(current), others = (child.ask ?? child.exams).filter(each => each !== own);
  byId("about").replaceChildren(make("h2", reportLink(own)), examTime(current), ...resultOf(own).filter(Boolean),
    make("p", say("onList"), make("b", byId(child.place).dataset.title)));
  byId("question").hidden = !child.ask;
  byId("others").replaceChildren(...others.map(each => make("div.other",
    button("button", examTitle(each.exam), () => { saveChild(); openExam(each.exam); }), resultOf(each),
    ["name", "group", "contact"].map(column => each.child[column]).concat(each.details.map(([, cell]) => cell)).filter(Boolean).join(" · "),
    progressOf({ exams: [each] }).map(stepLine))));
  byId("others").parentNode.hidden = !others.length;
  const findings = current.findings.map(each => make(own.listenings.includes(each) ? "li" : "li.undone", make("p", make("span.label", say("clinician")), findingText(each))));
  const steps = own.history.filter(step => step.kind !== "undo").map(step => (own.steps.includes(step)
    ? make("li", stepLine(step), button("button.undo", say("undo"), () => undo(current, step)))
    : make("li.undone", stepLine(step), make("span.label", say("undone")))));
  byId("history").replaceChildren(...steps.reverse(), ...findings);
  byId("family").hidden = child.place === "closed";
}

function showStepFields() {
  const kind = stepForm.kind.value;
  byId("step-fields").hidden = !kind;
  stepForm.date.value = kind === "echo_booked" ? "" : today();
  stepForm.date.max = kind === "echo_booked" ? "2099-12-31" : today();
  stepForm.text.required = ["closed", "note"].includes(kind);
  byId("date-label").textContent = say(kind === "echo_booked" ? "echoDay" : "date");
  byId("text-label").textContent = say(kind === "closed" ? "why" : "note");
}

function showSheets(children) {
  byId("sheets").replaceChildren(...children.map(familySheet));
  byId("exam").close();
  location.hash = "families";
}

byId("child").onsubmit = event => {
  event.preventDefault();
  const wasAsked = childWith(current).ask;
  saveChild();
  // The code may be mistyped: stay for the question that has just appeared.
  if (childWith(current).ask && !wasAsked) return;
  const order = [...cases.keys()];
  const next = enteringCodes && withoutCode().find(exam => order.indexOf(exam) > order.indexOf(current));
  if (next) openExam(next, true); else if (enteringCodes) byId("exam").close();
};
byId("step").onchange = ({ target }) => target.name === "kind" && showStepFields();
byId("step").onsubmit = event => {
  event.preventDefault();
  saveChild();
  const kind = stepForm.kind.value;
  const contradicted = cases.get(current).steps.filter(step => step.kind !== kind && [step.kind, kind].every(each => ECHO_RESULTS.includes(each)));
  if (contradicted.length && confirm(say("replaceResult"))) recordStep(current, { kind: "undo", targets: contradicted.map(step => step.id) });
  recordStep(current, { kind, date: stepForm.date.value, text: oneLine(stepForm.text.value) });
  byId("step").reset();
  showStepFields();
};
byId("same-child").onclick = () => recordStep(current, { kind: "same_child", targets: childWith(current).ask.map(each => each.exam.name) });
byId("other-child").onclick = () => form.child_code.select();
byId("erase").onclick = () => {
  const { exams, shown } = childWith(current), names = exams.map(each => examTitle(each.exam)).join(", ");
  if (!confirm(say("eraseQuestion", { child: shown.child.child_code, exams: names }))) return;
  record(exams.map(each => each.exam), exam => ({ kind: "erase", targets: [exam.time] }));
};
byId("family").onclick = () => { saveChild(); showSheets([childWith(current)]); };
byId("all-families").onclick = () => showSheets(toCallBack(worklist));
byId("done").onclick = () => { saveChild(); byId("exam").close(); };
byId("exam").oncancel = saveChild;
byId("search").oninput = () => drawLists(worklist);
for (const more of all(".show-all")) more.onclick = () => { shownInFull.add(more.closest("section").id); drawLists(worklist); };

forgetErased(jsonLines("erased"));
for (const step of saver.entries) addEntry("steps", step);
redraw(EXAMS.values());
for (const part of all(".with-script")) part.hidden = false;
