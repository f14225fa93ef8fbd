
// The clinician's page. It shows one exam at a time, and loads only that exam's sound.

const byId = id => document.getElementById(id);
const exams = [...document.querySelectorAll("script.exam")].map(each => JSON.parse(each.textContent));
const words = JSON.parse(byId("words").textContent);
const say = (name, values = {}) => words[name].replace(/\{(\w+)\}/g, (_, key) => values[key]);
const findings = new Findings(exams);
const LISTENER_KEY = "murmurscope-listener-1";
const all = selector => [...document.querySelectorAll(selector)];

let listener = withStorage(storage => storage.getItem(LISTENER_KEY)) ?? "";
let listed = [];
let shown = null;

const isDone = exam => exam.heard.length > 0 || Boolean(findings.of(exam.name, listener));

function list() {
  listed = exams.filter(exam => exam.queued || byId("all").checked);
  byId("exam").replaceChildren(...listed.map(exam => new Option(exam.title, exam.name)));
  byId("empty").hidden = listed.length > 0;
  document.querySelector("main").hidden = !listed.length;
  show(listed.find(exam => !isDone(exam)) ?? listed[0]);
}

function show(exam) {
  Player.current?.pause();
  Player.current = null;
  shown = exam;
  showProgress();
  if (!exam) return;
  byId("exam").value = exam.name;
  byId("previous").disabled = exam === listed[0];
  byId("next").disabled = exam === listed.at(-1);
  byId("takes").replaceChildren(...exam.clips.map(takeElement));
  byId("earlier").hidden = !exam.heard.length;
  byId("earlier").open = false;
  byId("earlier").querySelector("p").textContent = exam.heard.map(heard => say(heard)).join(", ");
  for (const dot of all(".chest [data-site]")) {
    dot.classList.toggle("absent", !exam.clips.some(clip => clip.site === dot.dataset.site));
  }
  showFinding();
  loadSound(exam);
}

function takeElement(clip, index) {
  const take = document.querySelector("template").content.cloneNode(true);
  take.querySelector("h3 kbd").textContent = index + 1;
  take.querySelector("h3 span").textContent = clip.title;
  take.querySelector(".player").dataset.site = clip.site;
  for (const part of take.querySelectorAll("audio, .trace")) part.ariaLabel = clip.title;
  take.querySelector("input").value = clip.file;
  return take;
}

// A page on file:// can read no other file, but it can run one: the script calls examSound.
function loadSound(exam) {
  if (!exam.sound) return examSound(exam.name, {});
  const script = document.createElement("script");
  script.src = exam.sound;
  script.onload = script.onerror = () => {
    script.remove();
    examSound(exam.name, {});  // In case the script is missing, or was cut short.
  };
  document.head.append(script);
}

// A take without sound in `sounds` gets the browser's own player, on its FLAC file.
function examSound(name, sounds) {
  if (name !== shown?.name) return;
  all(".player").forEach((element, index) => {
    if (element.dataset.loaded) return;
    element.dataset.loaded = true;
    const clip = shown.clips[index], sound = sounds[clip.file.split("/").at(-1)];
    const playPlainly = () => {
      const audio = element.querySelector("audio");
      audio.onerror = () => { element.parentNode.querySelector(".warning").hidden = false; };
      audio.onplay = () => all("audio").forEach(each => each === audio || each.pause());
      audio.src = clip.url;
    };
    if (sound) Player.attach(element, sound).catch(playPlainly); else playPlainly();
  });
}

function showFinding() {
  const own = findings.of(shown.name, listener);
  for (const choice of all("[name=finding]")) choice.checked = choice.value === own?.finding;
  for (const tick of all("#takes input")) tick.checked = own?.takes[tick.value] === "murmur";
  if (byId("note").value !== (own?.note ?? "")) byId("note").value = own?.note ?? "";
}

function showProgress(message = findings.unsaved ? say("unsaved") : "") {
  byId("progress").textContent = say("progress", { done: listed.filter(isDone).length, total: listed.length });
  byId("message").textContent = message;
  byId("save").disabled = !findings.notOnStick.length;
  [...byId("exam").options].forEach((option, index) => {
    const text = listed[index].title + (isDone(listed[index]) ? " \u2713" : "");
    if (option.text !== text) option.text = text;
  });
}

function record({ target }) {
  // Ticking a site says that there is a murmur. A note alone is kept under "cannot tell".
  const ticked = target.type === "checkbox" && target.checked;
  const finding = ticked ? "murmur" : document.querySelector("[name=finding]:checked")?.value ?? "unknown";
  // A murmur need not be audible at every site, so only the ticked takes are labelled with it.
  const labelled = all(finding === "murmur" ? "#takes :checked" : "#takes input");
  const takes = Object.fromEntries(labelled.map(tick => [tick.value, finding]));
  findings.record({ exam: shown.name, finding, note: byId("note").value, listener, takes });
  showFinding();
  showProgress();
}

function move(step) {
  const exam = listed[listed.indexOf(shown) + step];
  if (exam) show(exam); else if (step > 0) byId("save").focus();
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

// What a key does, if anything. A focused control keeps the keys that it needs.
function actionFor({ key, code, shiftKey, ctrlKey, metaKey, altKey, target }) {
  if (ctrlKey || metaKey || altKey) return key.toLowerCase() === "s" && !altKey && (() => byId("save").click());
  if (target.matches("[type=text]")) {
    if (key === "Enter" && target.id === "note") return () => { target.blur(); move(shiftKey ? -1 : 1); };
    return ["Enter", "Escape"].includes(key) && (() => target.blur());
  }
  if (!shown || ["Enter", " "].includes(key) && target.matches("button, summary, audio")) return null;
  if (key === " " && target.matches("input:focus-visible, select")) return null;
  // By the key's place, since a French keyboard has other signs on its row of digits.
  const digit = /^(?:Digit|Numpad)([1-9])$/.exec(code)?.[1];
  if (digit) return () => (shiftKey ? all("#takes input")[digit - 1]?.click() : playTake(digit - 1));
  const control = all("[data-key]").find(each => each.dataset.key === key.toLowerCase());
  if (control) return () => control.click();
  return {
    " ": () => (Player.current ? Player.current.toggle() : playTake(0)),
    "enter": () => move(shiftKey ? -1 : 1),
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
// After a mouse click, Enter is still "next exam", and does not press that button again.
addEventListener("click", event => event.detail && event.target.closest("button")?.blur());
addEventListener("beforeunload", event => findings.unsaved && event.preventDefault());
byId("takes").oninput = byId("finding").oninput = record;
byId("queue").onchange = byId("all").onchange = list;
byId("exam").onchange = ({ target }) => show(listed[target.selectedIndex]);
byId("previous").onclick = () => move(-1);
byId("next").onclick = () => move(1);
byId("save").onclick = () => {
  document.activeElement.blur();  // Takes in a name that is still being typed.
  showProgress(say("saved", { name: findings.save() }));
};
byId("listener").value = listener;
byId("listener").onchange = ({ target }) => {
  listener = target.value.trim();
  withStorage(storage => storage.setItem(LISTENER_KEY, listener));
  findings.sign(listener);
  if (shown) showFinding();
  showProgress();
};
byId(exams.some(exam => exam.queued) ? "queue" : "all").checked = true;
list();
