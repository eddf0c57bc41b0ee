"use strict";
// Count down from the pool's time, not this machine's, and keep a live page fresh.
const REFRESH_MS = 60000;
const RETRY_MS = 10000;
const loaded = performance.now();
const countdown = document.querySelector("[data-seconds-left]");
const live = document.querySelector("[data-live]");
let refreshAt = loaded + REFRESH_MS;

// Never from under someone who is using the page.
for (const event of ["keydown", "pointerdown", "wheel"]) {
  addEventListener(event, () => { refreshAt = performance.now() + REFRESH_MS; }, { passive: true });
}

async function refresh() {
  // A reload during an outage would leave the browser's error page up for good.
  const probe = new Image();
  probe.src = `/console/icon.svg?${Date.now()}`;
  refreshAt = performance.now() + RETRY_MS;
  try {
    await probe.decode();
    location.reload();
  } catch {
    live.hidden = false;
  }
}

setInterval(() => {
  if (countdown) {
    // In the form that the server gave it.
    const left = countdown.dataset.secondsLeft - (performance.now() - loaded) / 1000;
    const minutes = Math.max(0, Math.floor(left / 60));
    const text = `${minutes < 60 ? "" : `${Math.floor(minutes / 60)} h `}${minutes % 60} min`;
    countdown.textContent = left > 0 ? text : "closed";
  }
  if (live && performance.now() > refreshAt) refresh();
}, 1000);
