// Renews the lease off the page's thread, so that a slow repaint does not end a trial.
// The page says whether to with every status. If it hangs, it says nothing, and the lease lapses.

const RENEW_MS = 150;
const PAGE_SILENCE_MS = 1000;

let wantedUntil = 0;
addEventListener("message", ({ data: wanted }) => {
  wantedUntil = wanted ? performance.now() + PAGE_SILENCE_MS : 0;
});

async function renew() {
  if (performance.now() < wantedUntil) {
    const signal = AbortSignal.timeout(PAGE_SILENCE_MS);
    await fetch("../../api/v1/lease", { method: "POST", signal }).catch(() => null);
  }
  setTimeout(renew, RENEW_MS);
}
renew();
