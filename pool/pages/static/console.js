"use strict";
// Count down from the pool's time, not this machine's, and keep a live page fresh.
const REFRESH_S = 60;
const loaded = performance.now();
const countdown = document.querySelector("[data-seconds-left]");
const live = document.querySelector("[data-live]");
let checking = false;

async function refresh() {
  // A reload during an outage would leave the browser's error page up for good.
  const probe = new Image();
  probe.src = `/console/icon.svg?${Date.now()}`;
  checking = true;
  try {
    await probe.decode();
    location.reload();
  } catch {
    live.hidden = false;
    setTimeout(() => { checking = false; }, 10000);
  }
}

setInterval(() => {
  const passed = (performance.now() - loaded) / 1000;
  if (countdown) {
    const left = Math.max(0, Math.round(countdown.dataset.secondsLeft - passed));
    const [minutes, seconds] = [Math.floor(left / 60) % 60, left % 60].map((n) => String(n).padStart(2, "0"));
    countdown.textContent = `${Math.floor(left / 3600)}:${minutes}:${seconds}`;
  }
  // Never from under someone who is moving through the page by keyboard.
  if (live && passed > REFRESH_S && !checking && document.activeElement === document.body) refresh();
}, 1000);
