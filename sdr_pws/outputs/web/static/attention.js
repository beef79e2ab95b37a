// The attention signal, the vibration and the speech. There is none of them until the user turns them on.

const SPEECH_PAUSE_MS = 1000;

export class Attention {
  on = false;
  #context;
  #buffers = new Map();
  #current = null;
  #run;
  #soundedId = 0;
  #reminderT = null;
  #onFailure;

  constructor(onFailure) {
    this.#onFailure = onFailure;
  }

  /** Call it from a click or a key: browsers allow sound and vibration only after one. */
  toggle() {
    this.on = !this.on;
    this.#soundedId = 0;
    this.#stop();
    if (!this.on) return;
    this.#context ??= window.AudioContext && new AudioContext();
    this.#context?.resume();
    window.speechSynthesis?.getVoices(); // They load in the background.
  }

  /** Sound the newest alert that has not been sounded, even if an older one stays on top; stop on acknowledgement. */
  follow(run, phone) {
    if (run !== this.#run) {
      [this.#run, this.#soundedId, this.#reminderT] = [run, 0, null];
      this.#stop();
    }
    if (this.#current && !phone.queue.includes(this.#current.id)) this.#stop();
    const fresh = phone.alerts.filter(({ id }) => id > this.#soundedId && phone.queue.includes(id));
    const reminds = phone.reminder && phone.reminder.t !== this.#reminderT;
    this.#reminderT = phone.reminder?.t ?? null;
    if (!this.on) return;
    this.#soundedId = Math.max(this.#soundedId, ...fresh.map(({ id }) => id));
    // A chime or a silent alert must not cut an attention signal short.
    const [alert] = fresh.sort((a, b) => urgency(b) - urgency(a) || b.id - a.id);
    const busy = this.#current?.playing ? this.#current.urgency : 0;
    if (alert && urgency(alert) >= Math.max(busy, 1)) this.#start(alert);
    else if (reminds && !busy) this.#start({ ...phone.reminder, id: phone.queue[0] });
  }

  async #start(alert) {
    this.#stop();
    const current = (this.#current = { id: alert.id, urgency: urgency(alert), playing: true });
    if (alert.vibration_ms.length) navigator.vibrate?.(alert.vibration_ms);
    try {
      if (alert.signal) await this.#play(alert, current);
    } catch {
      this.#onFailure();
    }
    current.playing = false;
    if (alert.speak && current === this.#current) current.timer = setTimeout(() => speak(alert), SPEECH_PAUSE_MS);
  }

  async #play({ signal, volume, signal_duration_s: duration }, current) {
    const context = this.#context;
    if (!this.#buffers.has(signal)) {
      const response = await fetch(`signals/${encodeURIComponent(signal)}.wav`);
      this.#buffers.set(signal, await context.decodeAudioData(await response.arrayBuffer()));
    }
    if (current !== this.#current) return;
    const source = new AudioBufferSourceNode(context, { buffer: this.#buffers.get(signal), loop: Boolean(duration) });
    source.connect(new GainNode(context, { gain: volume })).connect(context.destination);
    current.source = source;
    source.start();
    if (duration) source.stop(context.currentTime + duration);
    await new Promise((resolve) => source.addEventListener("ended", resolve));
  }

  #stop() {
    if (!this.#current) return;
    this.#current.source?.stop();
    clearTimeout(this.#current.timer);
    this.#current = null;
    navigator.vibrate?.(0);
    window.speechSynthesis?.cancel();
  }
}

function urgency({ signal, vibration_ms: vibration, speak }) {
  if (signal && signal !== "notification") return 2;
  return signal || vibration.length || speak ? 1 : 0;
}

/** Only with the device's own voices: the others send the text to a server. */
function speak({ passages, speech_volume: volume }) {
  const voices = window.speechSynthesis?.getVoices().filter((voice) => voice.localService) ?? [];
  for (const { language, runs } of passages) {
    const fitting = voices.filter((voice) => !language || voice.lang.toLowerCase().startsWith(language));
    const voice = fitting.find((each) => each.default) ?? fitting[0];
    if (!voice) continue;
    // Some speech engines obey markup, and all would read out the slashes between two languages.
    const text = runs.map((run) => run.text).join("").replace(/\/{3,}|[<>]|\[\[|\]\]/g, " ");
    const utterance = new SpeechSynthesisUtterance(text);
    speechSynthesis.speak(Object.assign(utterance, { voice, lang: voice.lang, volume }));
  }
}
