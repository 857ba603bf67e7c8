// Keeps the open screen up to date.

// The dashboard shares a process with the learner. Resting longer after a slow answer leaves it most of the time.
const REST_PER_WORK = 4;
const LONGEST_REST_MS = 30_000;

let wake = () => {};
let wanted = false;

/** Updates the screen now, without waiting for its turn. */
export function refresh() {
  wanted = true;
  wake();
}

/** Runs `update` for ever, while the tab is visible. It returns the seconds that it would like to rest. */
export async function keepUpdating(update) {
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  for (;;) {
    wanted = false;
    const started = performance.now();
    const seconds = await update();
    const rest = Math.max(
      1000 * seconds,
      Math.min(REST_PER_WORK * (performance.now() - started), LONGEST_REST_MS),
    );
    if (wanted) continue;
    let timer;
    await new Promise((resolve) => {
      wake = resolve;
      timer = setTimeout(() => document.hidden || resolve(), rest);
    });
    clearTimeout(timer);
  }
}
