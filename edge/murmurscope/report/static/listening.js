
// The clinician's page. It shows one exam at a time, and loads only that exam's sound.

const exams = new Map(jsonLines("exams").map(exam => [exam.name, exam]));
const urlOf = path => path.split("/").map(encodeURIComponent).join("/");
const takeKey = file => file.split(/[/\\]/).at(-1).toLowerCase();
const idsOnStick = new Set([...exams.values()].flatMap(exam => exam.findings.map(each => each.id)));

let listener = null;  // { name, key }. It is asked for at every visit, and never remembered.
let listed = [];
let shown = null;
let played = new Set();  // The files of the takes that this listener has played.
let lastPlayed = null;  // The section of the take that was played last.

const saver = new Saver({
  kind: "findings",
  page: "label.html",
  exams,
  onStick: idsOnStick,
  async read(folder) {
    for (const path of await savedPaths(folder, "findings")) {
      const saved = parseSaved(await bytesOf(folder, path));
      for (const finding of saved?.kind === "findings" ? saved.entries : []) {
        idsOnStick.add(finding.id);
        await addFinding(finding);
      }
    }
    if (shown) showFinding();
  },
});

// As `listener_key` in report/listening.py.
async function keyOf(name = "") {
  const digest = await crypto.subtle?.digest("SHA-256", new TextEncoder().encode(oneLine(unaccented(name))));
  return digest ? hex(new Uint8Array(digest, 0, 8)) : name;
}

async function addFinding(finding) {
  const exam = exams.get(finding.exam), signed = await keyOf(finding.listener);
  if (exam) exam.findings = [...exam.findings.filter(each => each.id !== finding.id), { ...finding, signed }];
}

// This listener's findings that stand. There are two if they answered on two laptops.
function ownFindings(exam) {
  const replaced = exam.findings.flatMap(each => each.replaces ?? []);
  const own = exam.findings.filter(each => each.signed === listener.key && each.finding !== "withdrawn" && !replaced.includes(each.id));
  return own.sort((a, b) => String(a.time).localeCompare(b.time));
}

const isDone = exam => ownFindings(exam).length > 0;

async function start(name) {
  for (const finding of saver.entries) await addFinding(finding);
  [listener, played] = [name && { name, key: await keyOf(name) }, new Set()];
  byId("who").hidden = Boolean(listener);
  byId("who").reset();
  document.querySelector("nav").hidden = !listener;
  list();
}

function list() {
  listed = listener ? [...exams.values()].filter(exam => exam.queued || byId("all").checked) : [];
  byId("exam").replaceChildren(...listed.map(exam => new Option(exam.title, exam.name)));
  byId("empty").hidden = !listener || listed.length > 0;
  document.querySelector("main").hidden = !listed.length;
  show(listed.find(exam => !isDone(exam)) ?? listed[0]);
}

function show(exam) {
  Player.current?.pause();
  Player.current = null;
  [shown, lastPlayed] = [exam, null];
  byId("takes").replaceChildren(...exam?.clips.map(takeElement) ?? []);
  byId("progress").textContent = byId("note").value = "";
  if (!exam) return;
  byId("exam").value = exam.name;
  byId("previous").disabled = exam === listed[0];
  byId("next").disabled = exam === listed.at(-1);
  for (const dot of all(".chest [data-site]")) {
    dot.classList.toggle("absent", !exam.clips.some(([, site]) => site === dot.dataset.site));
  }
  showFinding();
  loadSound(exam);
}

function takeElement([file, site, title], index) {
  const take = document.querySelector("template").content.firstElementChild.cloneNode(true);
  take.querySelector("h3 kbd").textContent = index + 1;
  take.querySelector("h3 span").textContent = title;
  take.querySelector(".player").dataset.site = site;
  for (const part of all("audio, .trace", take)) part.ariaLabel = title;
  take.querySelector("input").value = take.dataset.file = file;
  take.addEventListener("play", () => {
    lastPlayed = take;
    if (take.dataset.sound === "loaded") played.add(file);
    showChoices();
  }, true);
  return take;
}

// A page on file:// can read no other file, but it can run one: the script calls examSound.
function loadSound(exam) {
  if (!exam.sound) return examSound(exam.name, {});
  const script = document.createElement("script");
  script.src = urlOf(exam.sound);
  script.onload = script.onerror = () => {
    script.remove();
    examSound(exam.name, {});  // In case the script is missing, or was cut short.
  };
  document.head.append(script);
}

// A take without sound in `sounds` gets the browser's own player, on its FLAC file.
function examSound(name, sounds) {
  if (name !== shown?.name) return;
  for (const take of all("#takes section:not([data-sound])")) {
    const { file } = take.dataset, sound = sounds[file.split("/").at(-1)];
    const becomes = state => () => {
      take.dataset.sound = state;
      take.querySelector(".warning").hidden = state !== "failed";
      if (take.isConnected) showChoices();
    };
    const playPlainly = () => {
      const audio = take.querySelector("audio");
      [audio.onloadedmetadata, audio.onerror] = [becomes("loaded"), becomes("failed")];
      audio.onplay = () => all("audio").forEach(each => each === audio || each.pause());
      audio.src = urlOf(file);
    };
    take.dataset.sound = "loading";
    if (sound) Player.attach(take.querySelector(".player"), sound).then(becomes("loaded"), playPlainly); else playPlainly();
  }
}

function showFinding() {
  const own = ownFindings(shown).at(-1), ticked = Object.keys(own?.finding === "murmur" ? own.takes : {}).map(takeKey);
  for (const choice of all("[name=finding]")) choice.checked = choice.value === own?.finding;
  for (const tick of all("#takes input")) tick.checked = ticked.includes(takeKey(tick.value));
  if (own && document.activeElement !== byId("note")) byId("note").value = own.note ?? "";
  byId("withdraw").hidden = !own;
  byId("progress").textContent = `${listener.name} · ${say("progress", { done: listed.filter(isDone).length, total: listed.length })}`;
  [...byId("exam").options].forEach((option, index) => {
    const text = listed[index].title + (isDone(listed[index]) ? " \u2713" : "");
    if (option.text !== text) option.text = text;
  });
  showChoices();
}

// No answer without sound, and no all-clear without all of it.
function showChoices() {
  const takes = all("#takes section"), hasSound = takes.some(take => take.dataset.sound === "loaded");
  const playedAll = takes.every(take => played.has(take.dataset.file)), isLost = takes.every(take => take.dataset.sound === "failed");
  for (const take of takes) take.classList.toggle("played", played.has(take.dataset.file));
  for (const input of all("#takes input, [name=finding]")) input.disabled = !hasSound || (input.value === "normal" && !playedAll);
  const hints = [!playedAll && "playAll", byId("note").value && !isDone(shown) && "answerFirst"];
  byId("hint").textContent = (isLost ? ["noSound"] : hints).filter(Boolean).map(hint => say(hint)).join(" ");
  byId("hint").className = isLost ? "warning" : "note";
}

// A finding is never changed: a new one names those that it replaces.
function record(finding) {
  // A murmur need not be audible at every site, so only the ticked takes are labelled with it.
  const labelled = finding === "withdrawn" ? [] : all(finding === "murmur" ? "#takes :checked" : "#takes input");
  if (finding === "withdrawn") byId("note").value = "";
  const entry = {
    id: newId(),
    exam: shown.name,
    finding,
    note: byId("note").value,
    listener: listener.name,
    takes: Object.fromEntries(labelled.map(tick => [tick.value, finding])),
    replaces: shown.findings.filter(each => each.signed === listener.key).map(each => each.id),
    time: new Date().toISOString(),
  };
  shown.findings.push({ ...entry, signed: listener.key });
  saver.add(entry);
  showFinding();
}

function move(step) {
  const exam = listed[listed.indexOf(shown) + step];
  if (exam) show(exam);
  scrollTo(0, 0);
}

function playTake(index) {
  const element = all(".player")[index], audio = element?.querySelector("audio");
  if (element?.matches(".ready")) element.querySelector(".play").click();
  else if (audio?.src) audio.paused ? audio.play() : audio.pause();
}

function nextFilter() {
  const bands = [...controls.elements.band];
  bands[(bands.findIndex(band => band.checked) + 1) % bands.length].click();
}

function changeBoost(steps) {
  controls.elements.boost.stepUp(steps);
  applySettings();
}

// What a key does, if anything. The keys that play do so whichever control has the focus.
function actionFor({ key, code, shiftKey, ctrlKey, metaKey, altKey, target }) {
  if (ctrlKey || metaKey || altKey) return key.toLowerCase() === "s" && !altKey && (() => { target.blur(); saver.download(); });
  if (!shown) return null;
  if (target.id === "note") {
    return { Enter: () => { target.blur(); move(shiftKey ? -1 : 1); }, Escape: () => target.blur() }[key];
  }
  if ((key === "Enter" && target.matches("button")) || (key === " " && target.matches("audio, .play"))) return null;
  // An arrow would choose the next finding.
  if (key.startsWith("Arrow") && target.name === "finding") return () => {};
  // By the key's place, with or without Shift, which a French keyboard needs for its digits.
  const digit = /^(?:Digit|Numpad)([1-9])$/.exec(code)?.[1];
  if (digit) return () => playTake(digit - 1);
  const control = all("[data-key]").find(each => each.dataset.key === key.toLowerCase());
  if (control) return () => control.click();
  return {
    " ": () => (Player.current ? Player.current.toggle() : playTake(0)),
    "enter": () => move(shiftKey ? -1 : 1),
    "x": () => lastPlayed?.querySelector("input").click(),
    "t": () => byId("note").focus(),
    "f": nextFilter,
    "+": () => changeBoost(1),
    "-": () => changeBoost(-1),
  }[key.toLowerCase()];
}

addEventListener("keydown", event => {
  const action = !event.defaultPrevented && !event.isComposing && actionFor(event);
  if (!action) return;
  event.preventDefault();
  if (!event.repeat) action();
});
// Firefox presses a control when Space is let go.
addEventListener("keyup", event => event.key === " " && actionFor(event) && event.preventDefault());
// After a mouse click, Enter is still "next exam", and does not press that button again.
addEventListener("click", event => event.detail && event.target.closest("button")?.blur());
byId("who").onsubmit = event => {
  event.preventDefault();
  start(oneLine(byId("listener").value));
};
byId("leave").onclick = () => start(null).then(() => byId("listener").focus());
byId("takes").onchange = () => record("murmur");
document.querySelector(".choices").onchange = ({ target }) => record(target.value);
byId("note").oninput = showChoices;
byId("note").onchange = () => isDone(shown) && record(ownFindings(shown).at(-1).finding);
byId("withdraw").onclick = () => record("withdrawn");
byId("queue").onchange = byId("all").onchange = list;
byId("exam").onchange = ({ target }) => show(listed[target.selectedIndex]);
byId("previous").onclick = () => move(-1);
byId("next").onclick = () => move(1);
byId([...exams.values()].some(exam => exam.queued) ? "queue" : "all").checked = true;
