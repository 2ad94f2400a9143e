// The panel's own types, and the stream's. Those of the API are generated: see generate-types.mjs.

declare var trustedTypes:
  | undefined
  | { createPolicy: (name: string, rules: object) => { createScriptURL: (url: string) => string } };

type View = { element: HTMLElement; show?: (path: string[]) => unknown };
type Samples = (number | null)[];

type Topics = {
  connected: null;
  disconnected: null;
  status: Status;
  notice: Notice;
  marker: { run_id: string; label: string; time_s: number };
  session: Progress;
  calibration: Omit<Procedure, "proposal">;
  rig: {
    start_s: number;
    rate_hz: number;
    force_n: Samples;
    commanded_n: Samples;
    angle_deg: Samples;
    load_cell_v: number;
    program_s: number | null;
  };
  emg: { start_s: number; rate_hz: number; raw_v: Samples; cleaned_v: Samples };
  spectrum: { step_hz: number; raw_v: number[]; cleaned_v: number[] };
  indices: {
    time_s: number;
    method: string;
    untreated: { mf_hz: number } | null;
    cleaned: { mf_hz: number } | null;
    mf_slope_hz_per_s: number | null;
    rows: number;
    columns: number;
    channel_rms: Samples;
    warnings: Notice[];
    bad_channels: { channel: number; reason: string }[];
  };
  force_estimate: {
    time_s: number;
    force_n: number | null;
    delay_s: number;
    in_range: boolean;
    model: string;
  };
};

/** A visit in the form: its protocol may be a name, and it may stand for several in a row. */
type VisitDraft = Omit<Visit, "protocol"> & { protocol: string | Protocol; times?: number };
type Draft<Named> = Partial<Named> & { name: string };
type DesignDraft = Partial<Omit<StudyDesign, "conditions" | "groups" | "visits">> & {
  conditions?: Draft<Condition>[];
  groups?: Draft<StudyGroup>[];
  visits: VisitDraft[];
};
