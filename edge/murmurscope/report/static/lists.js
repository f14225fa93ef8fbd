
// Draws the worklist, the call-back list and the families' sheets, in place of the rows that
// templates/index.html holds for a browser with no scripts.

const LONGEST_FINISHED_LIST = 100;  // Until the user asks for all. A child to call back is never left off.
const FAMILY_WORDS = JSON.parse(byId("family-words").textContent);
const naturally = new Intl.Collator(document.documentElement.lang, { numeric: true }).compare;
const shownInFull = new Set();
const drawnRows = new Map();  // By list, then by exam: the row, and what it was drawn from.

// `what` is a tag and its classes, as "p.code". Text stays text, and blank parts are left out.
function make(what, ...parts) {
  const [tag, ...classes] = what.split("."), element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  element.append(...parts.flat(2).filter(Boolean).flatMap(part => [" ", part]).slice(1));
  return element;
}

const button = (what, text, onclick) => Object.assign(make(what, text), { type: "button", onclick });
const examTitle = exam => `${say("exam", { number: exam.number + exam.letters })} ${exam.device}`;
const examTime = exam => make("time", exam.time.slice(0, 16).replace("T", " ") + (exam.trusted ? "" : "\xa0?"));
const findingText = ({ finding, listener, note }) => [say(`heard_${finding}`), listener && `(${listener})`, note].filter(Boolean).join(" ");
const today = () => new Date(Date.now() - 60000 * new Date().getTimezoneOffset()).toISOString().slice(0, 10);
const bookingOf = child => child.exams.flatMap(each => each.steps).findLast(step => step.kind === "echo_booked");
// A child's details may have been given with any of their exams.
const detailOf = (child, column) => [child.shown, ...child.exams].map(each => each.child[column]).find(Boolean) ?? "";

// The report shows the findings of the last sync, unless its address has newer ones.
function reportLink({ exam, listenings }) {
  const findings = exam.findings.length ? `#${encodeURIComponent(JSON.stringify(listenings.map(each => findingText(each.id ? each : { ...each, note: "" }))))}` : "";
  const link = make("a", say("exam", { number: exam.number + exam.letters }));
  return [Object.assign(link, { href: `${exam.folder}/${exam.name}.html${findings}`, target: "_blank" }), make("span.device", exam.device)];
}

function resultOf({ exam, oddPulse }) {
  const result = exam.incomplete && exam.verdict !== "retry" ? say("incomplete", { result: say(exam.verdict) }) : say(exam.verdict);
  const rate = exam.rate && say("rate", { rate: exam.rate }), pulse = WORDS[`pulse_${exam.pulse}`];
  return [
    make("p", make(`b.${exam.verdict}`, result), exam.strength && make(`span.tag.${exam.strength}`, say(exam.strength))),
    (rate || pulse) && make("p.cause", pulse && make(oddPulse ? "span.tag.plain" : "span", pulse), rate),
  ];
}

function stepLine(step) {
  if (step.kind === "unclear") return make("p", make("span.tag.check", say("unclear")), make("q", step.text));
  if (step.typed) return make("p", make("span.label", say("register")), make("q", step.text));
  const values = Object.entries(step.values ?? {}).filter(([column]) => RULES.childColumns.includes(column));
  const changes = values.map(([column, value]) => `${say(column)}: ${shownValue(column, value) || "–"}`).join(" · ");
  return make("p", make(step.kind === "echo_abnormal" ? "span.tag.plain" : "span.label", WORDS[step.kind]), make("span.day", step.date), changes, step.text && make("q", step.text));
}

function shownValue(column, value) {
  if (column === "consent") return ["yes", "no"].includes(value) ? say(value) : value;
  return (column === "language" && lookUp(FAMILY_WORDS, value)?.name) || value;
}

const progressOf = child => child.exams.flatMap(each => each.steps).filter(step => !["child", "undo", "same_child"].includes(step.kind));

function identityOf(child) {
  const code = detailOf(child, "child_code");
  return [code && make("p.code", code), !child.shown.code && make("p", make("span.tag.check", say("noCode"))), detailOf(child, "name") && make("p", detailOf(child, "name"))];
}

function contactOf(child) {
  const details = new Map(child.exams.flatMap(each => each.details).map(pair => [pair.join(), pair]));
  return [detailOf(child, "contact") && make("p", detailOf(child, "contact")), [...details.values()].map(([heading, cell]) => make("p", make("span.label", heading), cell))];
}

function listRow(child) {
  const { shown, exams, place } = child, group = detailOf(child, "group"), consent = detailOf(child, "consent");
  const others = exams.filter(each => each !== shown), listenings = exams.flatMap(each => each.listenings);
  const row = make("tr",
    make("td", reportLink(shown), examTime(shown.exam)),
    make("td", identityOf(child), group && make("p", make("span.label", say("group")), group), contactOf(child)),
    make("td", resultOf(shown), place === "repeat" && make("p.cause", shown.exam.cause), others.map(each => make("div.other", reportLink(each), resultOf(each)))),
    make("td", listenings.map(each => make(`p.heard-${each.finding}`, findingText(each))),
      exams.some(each => distinct(each.listenings.map(({ finding }) => finding)).length > 1) && make("span.tag", say("disagree"))),
    make("td",
      child.ask && make("p", make("span.tag.check", say("oneChild"))),
      consent && meaningOf("consent", consent) !== "yes" && make("p", make("span.label", say("consent")), shownValue("consent", consent),
        !meaningOf("consent", consent) && make("span.tag.check", say("unclear"))),
      progressOf(child).map(stepLine),
      button("button.open.on-screen", say("open"), () => openExam(shown.exam))));
  row.dataset.exam = shown.exam.name;
  return row;
}

function callBackRow(child) {
  const booking = bookingOf(child);
  return make("tr",
    make("td", make("span.box")),
    make("td", detailOf(child, "group")),
    make("td", identityOf(child), child.ask && make("span.tag.check", say("oneChild"))),
    make("td", contactOf(child)),
    make("td", child.exams.map(({ exam }) => make("p", make("span.device", examTitle(exam)))), examTime(child.shown.exam)),
    make("td", say(`for_${child.place}`), child.place === "refer" && child.seeFirst && make("span.tag.plain", say("seeFirst")),
      child.exams.filter(each => each.oddPulse).map(each => resultOf(each)[1]), booking && stepLine(booking)),
    make("td", progressOf(child).filter(step => step !== booking).map(stepLine)));
}

// Only rows that have changed are touched, so that a click costs little however long the list.
function drawRows(list, children, draw) {
  const body = byId(list).querySelector("tbody"), before = drawnRows.get(list) ?? new Map(), now = new Map();
  for (const child of children) {
    const from = [child.place, Boolean(child.ask), ...child.exams], old = before.get(child.shown);
    now.set(child.shown, old?.from.length === from.length && old.from.every((each, at) => each === from[at]) ? old : { from, row: draw(child) });
  }
  const rows = [...now.values()].map(({ row }) => row), wanted = new Set(rows);
  if (!drawnRows.has(list)) body.replaceChildren();
  for (const row of [...body.children]) if (!wanted.has(row)) row.remove();
  let next = body.firstElementChild;
  for (const row of rows) if (row === next) next = next.nextElementSibling; else body.insertBefore(row, next);
  body.parentNode.hidden = !rows.length;
  drawnRows.set(list, now);
}

function toCallBack({ lists }) {
  const key = child => [detailOf(child, "group"), detailOf(child, "child_code")];
  const keyed = [...lists.refer, ...lists.repeat, ...lists.echo].map(child => [child, ...key(child)]);
  return keyed.sort(([, a, codeA], [, b, codeB]) => !a - !b || naturally(a, b) || naturally(codeA, codeB)).map(([child]) => child);
}

// Each word must be in some detail. A code also matches in its other spellings.
function matches(child, search) {
  const text = unaccented(child.exams.flatMap(each => [examTitle(each.exam), each.exam.name, Object.values(each.child), each.details.flat(), progressOf({ exams: [each] }).map(step => [step.text, WORDS[step.kind]])]).join(" "));
  return (child.shown.code && child.shown.code === childKey(search)) || unaccented(search).split(" ").every(word => text.includes(word));
}

function drawLists(worklist) {
  const search = oneLine(byId("search").value), { counts } = worklist, called = toCallBack(worklist);
  for (const [list, children] of Object.entries(worklist.lists)) {
    const found = search ? children.filter(child => matches(child, search)) : children, more = byId(list).querySelector(".show-all");
    const isCut = Boolean(more) && !shownInFull.has(list) && found.length > LONGEST_FINISHED_LIST;
    drawRows(list, isCut ? found.slice(0, LONGEST_FINISHED_LIST) : found, listRow);
    byId(list).querySelector("h2 span").textContent = search ? `${found.length}/${children.length}` : children.length;
    if (more) more.hidden = !isCut;
  }
  drawRows("call-back", called, callBackRow);
  for (const count of all(".called")) count.textContent = called.length;
  for (const name of ["screened", "flagged", "seen", "confirmed"]) byId(name).textContent = counts[name];
  byId("agreement").textContent = counts.compared ? say("agreement", counts) : "";
}

function familySheet(child) {
  const asked = bare(detailOf(child, "language")), booking = bookingOf(child);
  const code = Object.keys(FAMILY_WORDS).find(each => [each, bare(FAMILY_WORDS[each].name)].includes(asked)) ?? byId("families").dataset.language;
  const words = FAMILY_WORDS[code], hasOddPulse = child.place === "refer" && child.exams.some(each => each.oddPulse);
  const day = booking && (isDate(booking.date ?? "") ? new Date(`${booking.date}T12:00`).toLocaleDateString(code, { dateStyle: "full" }) : booking.text);
  const sheet = make("article",
    make("h1", words.title),
    make("p.code", ["name", "child_code", "group"].map(column => detailOf(child, column)).filter(Boolean).join(" · ")),
    make("p.device", child.shown.exam.name),
    make("p", words[hasOddPulse ? "pulse" : child.place]),
    day && make("p", make("b", words.booked.replace("{date}", () => day))),
    make("p", words.urgent),
    make("p.blank", words.where), make("p.blank", words.whom),
    make("p.note", words.machine));
  return Object.assign(sheet, { lang: code });
}
