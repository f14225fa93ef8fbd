"use strict";
// The player's signal processing. Sound is a mono Float32Array at RATE, within ±1.

const RATE = 8000;
const fromDb = decibels => 10 ** (decibels / 20);

const CEILING = fromDb(-1);  // No sample is played louder, whatever the settings.
const LEVEL = fromDb(-2);  // Leaves room for a filter's overshoot.
const LIMITER_BLOCK = 0.01 * RATE;  // The gain takes 10 ms to move: less would buzz.
const FADE = 0.005 * RATE;  // At each end, so that a loop does not click.
// Laptop speakers give little below 300 Hz, where nearly all of a heart's sound lies.
const SPEAKER_SHIFT_HZ = 350;
const SPEAKER_RMS = fromDb(-17);
const SPEAKER_MOST_GAIN = fromDb(18);  // A nearly silent take is not raised into loud hiss.
const VOCODER_WINDOW = 0.048 * RATE;  // Two cycles of the lowest sounds, yet short of a systole.
const VOCODER_HOP = VOCODER_WINDOW / 12;
const VOCODER_FRAME = 1024;  // Over twice the window, whose content moves twice as far out.

// `band` is [low, high] in hertz.
function processed(sound, { band, speakers, boostDb }) {
  let result = bandPassed(sound, ...band);
  let gain = LEVEL;
  if (speakers) {
    result = shiftedUp(result, SPEAKER_SHIFT_HZ);
    const rms = Math.sqrt(result.reduce((sum, sample) => sum + sample * sample, 0) / result.length);
    // One gain for the whole take: a compressor would lift the gaps and mimic a murmur.
    gain = Math.min(SPEAKER_RMS / rms, SPEAKER_MOST_GAIN);
  }
  gain *= fromDb(boostDb);
  const last = result.length - 1;
  return limited(result.map((sample, n) => sample * gain * Math.min(1, n / FADE, (last - n) / FADE)));
}

// Butterworth, as the device's headphones: 12 dB an octave below the band, and 24 above it.
function bandPassed(sound, lowHz, highHz) {
  const highPassed = biquad(sound, "highpass", lowHz, Math.SQRT1_2);
  return [0.5412, 1.3066].reduce((each, q) => biquad(each, "lowpass", highHz, q), highPassed);
}

// A second-order section, by the bilinear transform.
function biquad(sound, kind, hertz, q) {
  const k = Math.tan(Math.PI * hertz / RATE);
  const [b0, b1] = kind === "lowpass" ? [k * k, 2 * k * k] : [1, -2];
  const [a0, a1, a2] = [1 + k / q + k * k, 2 * (k * k - 1), 1 - k / q + k * k];
  let x1 = 0, x2 = 0, y1 = 0, y2 = 0;
  return sound.map(x => {
    const y = (b0 * (x + x2) + b1 * x1 - a1 * y1 - a2 * y2) / a0;
    x2 = x1; x1 = x; y2 = y1; y1 = y;
    return y;
  });
}

// A single-sideband frequency shift. It keeps the envelope, and so every sound's timing.
function shiftedUp(sound, hertz) {
  const size = 2 ** Math.ceil(Math.log2(sound.length));
  const real = new Float32Array(size), imaginary = new Float32Array(size), fft = fftOfSize(size);
  real.set(sound);
  fft(real, imaginary);
  const bins = Math.round(hertz * size / RATE);
  for (const part of [real, imaginary]) part.copyWithin(bins, 0).fill(0, 0, bins).fill(0, size / 2);
  fft(imaginary, real);
  return real.subarray(0, sound.length).map(sample => 2 * sample / size);
}

// Half speed at the same pitch: a phase vocoder that doubles every phase, as playback/half_speed.py.
// A browser's own time stretch repeats pieces, which would make one heart sound into a split one.
function halfSpeed(sound) {
  const size = VOCODER_FRAME, half = VOCODER_WINDOW / 2, fft = fftOfSize(size);
  const hann = (n, halfWidth) => 0.5 + 0.5 * Math.cos(Math.PI * n / halfWidth);
  const analysis = Float32Array.from({ length: 2 * half }, (_, n) => hann(n - half, half));
  const synthesis = Float32Array.from({ length: 4 * half }, (_, n) => hann(n - 2 * half, 2 * half));
  const overlap = analysis.reduce((sum, each, n) => sum + each * synthesis[n + half], 0);
  const scale = 2 * VOCODER_HOP / overlap / size;
  const real = new Float32Array(size), imaginary = new Float32Array(size);
  const slowed = new Float32Array(2 * sound.length);
  for (let centre = 0; centre < sound.length; centre += VOCODER_HOP) {
    real.fill(0);
    imaginary.fill(0);
    // The frame's centre goes at index 0, so that phases are measured from it.
    for (let n = Math.max(-half, -centre); n < Math.min(half, sound.length - centre); n++) {
      real[(n + size) % size] = sound[centre + n] * analysis[n + half];
    }
    fft(real, imaginary);
    for (let bin = 0; bin < size; bin++) {
      const a = real[bin], b = imaginary[bin], magnitude = Math.sqrt(a * a + b * b) || 1;
      real[bin] = (a * a - b * b) / magnitude;
      imaginary[bin] = 2 * a * b / magnitude;
    }
    fft(imaginary, real);
    for (let n = -2 * Math.min(half, centre); n < 2 * Math.min(half, sound.length - centre); n++) {
      slowed[2 * centre + n] += real[(n + size) % size] * synthesis[n + 2 * half] * scale;
    }
  }
  return slowed;
}

// A look-ahead limiter. Every gain within a block was set with that block's peak in sight.
function limited(sound) {
  const allowed = [];
  for (let start = 0; start < sound.length; start += LIMITER_BLOCK) {
    const peak = Math.max(...sound.subarray(start, start + LIMITER_BLOCK).map(Math.abs));
    allowed.push(Math.min(1, CEILING / peak));
  }
  const atStart = [...allowed, 1].map((_, block) => Math.min(...allowed.slice(Math.max(0, block - 2), block + 2)));
  return sound.map((sample, n) => {
    const block = Math.floor(n / LIMITER_BLOCK), along = n / LIMITER_BLOCK - block;
    return sample * (atStart[block] * (1 - along) + atStart[block + 1] * along);
  });
}

// An in-place radix-2 FFT. With its arguments swapped it is the inverse, times `size`.
function fftOfSize(size) {
  const cosine = new Float64Array(size / 2).map((_, n) => Math.cos(2 * Math.PI * n / size));
  const sine = new Float64Array(size / 2).map((_, n) => -Math.sin(2 * Math.PI * n / size));
  const reversed = new Uint32Array(size);
  for (let n = 1; n < size; n++) reversed[n] = (reversed[n >> 1] >> 1) | (n & 1) * size / 2;
  return (real, imaginary) => {
    for (let n = 0; n < size; n++) {
      const m = reversed[n], a = real[n], b = imaginary[n];
      if (m <= n) continue;
      real[n] = real[m]; imaginary[n] = imaginary[m];
      real[m] = a; imaginary[m] = b;
    }
    for (let span = 1, step = size >> 1; span < size; span <<= 1, step >>= 1) {
      for (let start = 0; start < size; start += 2 * span) {
        for (let n = start, turn = 0; n < start + span; n++, turn += step) {
          const m = n + span;
          const a = real[m] * cosine[turn] - imaginary[m] * sine[turn];
          const b = real[m] * sine[turn] + imaginary[m] * cosine[turn];
          real[m] = real[n] - a; imaginary[m] = imaginary[n] - b;
          real[n] += a; imaginary[n] += b;
        }
      }
    }
  };
}
