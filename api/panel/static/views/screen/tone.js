// The pacer's tone: high for +, low for -.

import { button } from "../../lib/widgets.js";

const PITCH_HZ = { "+": 880, "-": 440 };
const LENGTH_S = 0.3;

export function pacerTone() {
  const audio = new AudioContext();
  /** @type {"+" | "-" | undefined} */
  let heard;

  /** @param {"+" | "-"} sign */
  function sound(sign) {
    if (audio.state !== "running") return; // or the tones would queue up, and all play at once
    const voice = new OscillatorNode(audio, { frequency: PITCH_HZ[sign] });
    const volume = new GainNode(audio);
    volume.gain.setValueAtTime(0.4, audio.currentTime);
    volume.gain.exponentialRampToValueAtTime(0.001, audio.currentTime + LENGTH_S);
    voice.connect(volume).connect(audio.destination);
    voice.start();
    voice.stop(audio.currentTime + LENGTH_S);
  }

  // A browser keeps a page silent until it has been clicked.
  const element = button("", () => audio.resume().then(() => sound("+")));
  audio.onstatechange = showState;
  function showState() {
    element.textContent = audio.state === "running" ? "Test the tone" : "Turn the sound on";
    element.classList.toggle("primary", audio.state !== "running");
  }
  showState();

  /** Sound the tone if the sign has changed. @param {"+" | "-" | undefined} sign */
  function follow(sign) {
    if (sign && sign !== heard) sound(sign);
    heard = sign;
  }
  return { element, follow };
}
