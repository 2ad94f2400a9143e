// The three usual designs, for the form to start from.

const SHAM = { name: "Sham", sham: true };
/** @param {number} frequency_hz */
const at = (frequency_hz) => ({ name: `${frequency_hz} Hz`, frequency_hz });
const FATIGUE = { name: "Visit", protocol: "vibration-fatigue", after_days: 0 };
const TEST = /** @type {const} */ ({ protocol: "mvc", conditions: "none" });

/** @type {Record<string, {title: string, about: string, design: DesignDraft}>} */
export const TEMPLATES = {
  within: {
    title: "One visit",
    about: "Each subject does every condition on one day, in an order of their own.",
    design: {
      conditions: [SHAM, at(20), at(30), at(40)],
      visits: [{ ...FATIGUE, conditions: "all" }],
    },
  },
  crossover: {
    title: "Crossover",
    about: "Each subject does one condition a visit, with days to recover in between.",
    design: {
      conditions: [SHAM, at(30)],
      visits: [{ ...FATIGUE, conditions: "next", after_days: 7, times: 2 }],
    },
  },
  training: {
    title: "Training programme",
    about: "Each group trains in its own condition for weeks, with a test before and after.",
    design: {
      conditions: [SHAM, at(30)],
      groups: [
        { name: "Control", condition: "Sham" },
        { name: "Vibration", condition: "30 Hz" },
      ],
      visits: [
        { ...TEST, name: "Test before", after_days: 0 },
        { name: "Training", protocol: "training", conditions: "group", after_days: 3, times: 12 },
        { ...TEST, name: "Test after", after_days: 3 },
      ],
    },
  },
};
