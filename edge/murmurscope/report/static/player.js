
// The player of the report and of the clinician's page. Its markup is in templates/player.html.
// It plays decoded samples, because Web Audio gets only silence from a media element on file://.

const TRACE_COLUMNS = 1000;
const SEEK_STEP_S = 1;
const controls = document.querySelector(".controls");
let output = null;  // Made at the first play: a browser allows no sound before a click or a key.

class Player {
  static current = null;  // The one that is playing, or that played last.

  // Takes over from the plain audio element, which stays if the sound cannot be decoded.
  static async attach(element, base64) {
    const bytes = Uint8Array.from(atob(base64), character => character.charCodeAt(0));
    const decoded = await new OfflineAudioContext(1, 1, RATE).decodeAudioData(bytes.buffer);
    return new Player(element, decoded.getChannelData(0));
  }

  constructor(element, sound) {
    this.element = element;
    this.sound = sound;
    this.seconds = sound.length / RATE;
    this.source = null;
    this.from = 0;  // Seconds into the sound at which it last started, or stopped.
    this.trace = element.querySelector(".trace");
    this.trace.ariaValueMax = Math.round(this.seconds);
    this.trace.querySelector("polygon").setAttribute("points", outline(sound));
    this.trace.onclick = event => {
      const box = this.trace.getBoundingClientRect();
      this.play(this.seconds * (event.clientX - box.left) / box.width);
    };
    this.trace.onkeydown = event => this.onKey(event);
    element.querySelector(".play").onclick = () => this.toggle();
    element.querySelector("audio").pause();
    element.classList.add("ready");
    controls.hidden = false;
    this.draw();
  }

  get position() {
    if (!this.source) return this.from;
    const reached = this.from + (output.currentTime - this.startedAt) * this.speed;
    return this.source.loop ? reached % this.seconds : Math.min(reached, this.seconds);
  }

  toggle() {
    if (this.source) this.pause(); else this.play(this.from);
  }

  play(from) {
    Player.current?.pause();
    Player.current = this;
    output ??= new AudioContext({ sampleRate: RATE });
    output.resume();
    const { band, slow, speakers, boost, loop } = controls.elements;
    const sound = slow.checked ? (this.slowed ??= halfSpeed(this.sound)) : this.sound;
    const settings = { band: JSON.parse(band.value), speakers: speakers.checked, boostDb: +boost.value };
    const buffer = output.createBuffer(1, sound.length, RATE);
    buffer.copyToChannel(processed(sound, settings), 0);
    this.speed = this.sound.length / sound.length;
    this.from = from >= 0 && from < this.seconds ? from : 0;
    this.source = new AudioBufferSourceNode(output, { buffer, loop: loop.checked });
    this.source.onended = () => this.pause(0);
    this.source.connect(output.destination);
    this.source.start(0, this.from / this.speed);
    this.startedAt = output.currentTime;
    this.element.dispatchEvent(new Event("play"));  // As an audio element does.
    this.draw();
  }

  pause(at = this.position) {
    this.from = at;
    if (this.source) {
      this.source.onended = null;
      this.source.stop();
      this.source = null;
    }
    this.draw();
  }

  onKey(event) {
    const step = { ArrowLeft: -SEEK_STEP_S, ArrowRight: SEEK_STEP_S, Home: -Infinity }[event.key];
    if (event.key !== " " && !step) return;
    event.preventDefault();
    if (!step) return this.toggle();
    const to = Math.min(Math.max(this.position + step, 0), this.seconds);
    if (this.source) this.play(to); else this.pause(to);
  }

  draw() {
    const { element, position } = this, playing = Boolean(this.source);
    const first = +element.dataset.start;
    element.querySelector(".playhead").style.left = `${100 * position / this.seconds}%`;
    element.querySelector("time").textContent = `${(first + position).toFixed(1)} s`;
    element.querySelector(".play").ariaPressed = playing;
    this.trace.ariaValueNow = Math.round(position);
    for (const dot of document.querySelectorAll(".chest [data-site]")) {
      if (dot.dataset.site === element.dataset.site) dot.classList.toggle("playing", playing);
    }
    cancelAnimationFrame(this.frame);
    if (playing) this.frame = requestAnimationFrame(() => this.draw());
  }
}

// The points of a polygon round the waveform: each column's highest sample, then each one's lowest.
function outline(sound) {
  const upper = [], lower = [], width = sound.length / TRACE_COLUMNS;
  for (let x = 0; x < TRACE_COLUMNS; x++) {
    const column = sound.subarray(Math.floor(x * width), Math.ceil((x + 1) * width));
    upper.push(`${x},${(-100 * Math.max(...column)).toFixed(1)}`);
    lower.push(`${x},${(-100 * Math.min(...column)).toFixed(1)}`);
  }
  return [...upper, ...lower.reverse()].join(" ");
}

function applySettings() {
  const { boost, boostShown, speakers } = controls.elements;
  boostShown.value = `+${boost.value} dB`;
  controls.querySelector(".altered").hidden = !speakers.checked;
  if (Player.current?.source) Player.current.play(Player.current.position);
}

controls.oninput = applySettings;
controls.onsubmit = event => event.preventDefault();
for (const dot of document.querySelectorAll(".chest [data-site]")) {
  dot.onclick = () => {
    const player = document.querySelector(`.player.ready[data-site="${dot.dataset.site}"]`);
    player?.scrollIntoView({ block: "nearest" });
    player?.querySelector(".play").click();
  };
}
