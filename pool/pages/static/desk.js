"use strict";
// The agent draws every part of the page and keeps its alarms. This script puts the parts in place, sounds the
// horn, and raises the one alarm that the agent cannot: that the agent is gone.
const VIEW_TIMEOUT_MS = 4000;
const LOST_AFTER_MS = 5000;
const RETRY_MS = 500;
// Each is a loop of [hertz, seconds]; 0 Hz is a rest.
const TUNES = {
  trouble: [[950, 0.22], [700, 0.22], [950, 0.22], [700, 0.22], [0, 0.4]],
  dispatch: [[660, 0.18], [880, 0.18], [1100, 0.3], [0, 1.2]],
};

const $ = (id) => document.getElementById(id);
const dialog = document.querySelector("dialog");
const drawn = {};
let secret = sessionStorage.getItem("secret");
let view = { edition: -1, member: "", is_stale: false, alarms: [] };
let heardAt = Date.now();
// Null, or the alarm about this page's own agent.
let lost = null;

// The horn. A looping buffer needs no timer, so it goes on in a hidden tab.

const audio = new AudioContext();
let sounding = { tune: null, source: null };

function play(tune, loop) {
  const samples = TUNES[tune].flatMap(([hertz, seconds]) => {
    const count = Math.round(seconds * audio.sampleRate);
    const fade = (n) => Math.min(1, n / 300, (count - n) / 300);
    return Array.from({ length: count }, (_, n) => 0.6 * fade(n) * Math.sin((2 * Math.PI * hertz * n) / audio.sampleRate));
  });
  const buffer = audio.createBuffer(1, samples.length, audio.sampleRate);
  buffer.getChannelData(0).set(samples);
  const source = new AudioBufferSourceNode(audio, { buffer, loop });
  source.connect(audio.destination);
  source.start();
  return source;
}

function sound(tune) {
  if (audio.state !== "running") tune = null;
  if (tune === sounding.tune) return;
  sounding.source?.stop();
  sounding = { tune, source: tune && play(tune, true) };
}

// Alarms.

function annunciate() {
  const waiting = lost ? (lost.isAcknowledged ? [] : [lost]) : view.alarms;
  const [first] = waiting;
  const isMute = audio.state !== "running";
  document.body.dataset.alarm = first?.level ?? "";
  document.body.classList.toggle("stale", Boolean(lost) || view.is_stale);
  document.body.classList.toggle("lost", Boolean(lost));
  document.title = `${first ? `⚠ ${first.title} · ` : ""}${view.member} desk`;
  $("lost").hidden = !lost;
  $("lost").classList.toggle("new", Boolean(lost && !lost.isAcknowledged));
  $("acknowledge").hidden = !first;
  const shown = lost ? 1 : inSight().length;
  $("acknowledge").textContent = `Acknowledge${waiting.length > 1 ? ` ${shown} of ${waiting.length}` : ""}`;
  $("sound").textContent = isMute ? "SOUND IS OFF. Click to turn it on" : "Test sound";
  $("sound").classList.toggle("mute", isMute);
  sound(first?.level ?? null);
}

// An alarm that has scrolled out of its box has not been seen, and goes on sounding.
function inSight() {
  const box = $("alarms").parentElement.getBoundingClientRect();
  const isInSight = ({ top, bottom }) => top >= box.top - 1 && bottom <= box.bottom + 1;
  const waiting = [...$("alarms").querySelectorAll(".new")];
  const whole = waiting.filter((each) => isInSight(each.querySelector("strong").getBoundingClientRect()));
  return whole.map((each) => Number(each.dataset.number));
}

function showFirstAlarm() {
  $("alarms").parentElement.scrollTop = 0;
}

function checkContact() {
  if (!secret || lost || Date.now() - heardAt < LOST_AFTER_MS) return;
  lost = { level: "trouble", title: "Agent lost", isAcknowledged: false };
  // A reload may now bring the page of whoever has taken the port, which must find nothing.
  sessionStorage.removeItem("secret");
  $("lost").querySelector("time").textContent = document.querySelector("#masthead time")?.textContent ?? "";
  showFirstAlarm();
  annunciate();
}

async function acknowledge() {
  if (lost) lost.isAcknowledged = true;
  else await post("acknowledge", { alarms: inSight() }).catch(checkContact);
  annunciate();
}

// The agent.

async function send(path, body, headers, signal) {
  headers = { "Content-Type": "application/json", ...headers };
  const response = await fetch(`/${path}`, { method: "POST", headers, body, credentials: "omit", signal });
  // A signature holds for one run of the desk, so each reply says which this is.
  if (response.headers.has("Desk-Run")) sessionStorage.setItem("run", response.headers.get("Desk-Run"));
  return response;
}

async function sign(heading, body) {
  const bytes = (text) => new TextEncoder().encode(text);
  const key = await crypto.subtle.importKey("raw", bytes(secret), { name: "HMAC", hash: "SHA-256" }, false, ["sign"]);
  const signature = await crypto.subtle.sign("HMAC", key, bytes(`${heading}\n${body}`));
  return Array.from(new Uint8Array(signature), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

async function post(path, given, signal) {
  const [body, nonce] = [JSON.stringify(given), crypto.randomUUID()];
  const signature = await sign(`request ${path} ${nonce} ${sessionStorage.getItem("run")}`, body);
  const response = await send(path, body, { Authorization: `Desk ${nonce}.${signature}` }, signal);
  const reply = await response.text();
  if (response.headers.get("Desk-Proof") !== (await sign(`reply ${signature}`, reply))) {
    throw new Error("this is not the agent that the page signed in to");
  }
  return JSON.parse(reply);
}

async function follow() {
  for (;;) {
    try {
      const next = await post("view", { edition: view.edition }, AbortSignal.timeout(VIEW_TIMEOUT_MS));
      for (const [id, html] of Object.entries(next.regions)) {
        // Only what has changed, so that a button is not replaced under the pointer.
        if (drawn[id] !== html) $(id).innerHTML = drawn[id] = html;
      }
      if (lost) sessionStorage.setItem("secret", secret);
      if (next.alarms[0]?.number !== view.alarms[0]?.number) showFirstAlarm();
      [view, heardAt, lost] = [next, Date.now(), null];
      annunciate();
    } catch {
      checkContact();
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

async function start() {
  const token = location.hash.slice(1);
  let trouble = secret ? "" : "This page is not signed in.";
  if (token) {
    history.replaceState(null, "", "/");
    const reply = await send("session", JSON.stringify({ token }))
      .then((response) => response.json())
      .catch(() => ({ error: "The desk does not answer." }));
    trouble = reply.error ?? "";
    if (!trouble) sessionStorage.setItem("secret", (secret = reply.secret));
  }
  $("signed-out").querySelector("strong").textContent = trouble;
  $("signed-out").hidden = Boolean(secret);
  if (!secret) return;
  for (const each of [$("annunciator"), $("sound"), document.querySelector("main")]) each.hidden = false;
  $("refusal").textContent = trouble;
  if (trouble) dialog.show();
  heardAt = Date.now();
  setInterval(checkContact, RETRY_MS);
  keepAwake();
  annunciate();
  follow();
}

function keepAwake() {
  if (!document.hidden) navigator.wakeLock?.request("screen").catch(() => {});
}

// Forms. The dialog is not modal, so that an alarm can be seen and acknowledged beside it.

let asked = 0;

async function ask(path, body, into) {
  const turn = ++asked;
  $("refusal").textContent = "";
  $("form").inert = $("draft").inert = true;
  const doubt = path === "confirm" ? " It may or may not have been sent: see the list." : "";
  const reply = await post(path, body).catch(() => ({ error: `The agent does not answer.${doubt}` }));
  if (turn !== asked) return;
  $("form").inert = $("draft").inert = false;
  // The fate of a message is told even if the dialog was closed meanwhile.
  if (path === "confirm") dialog.show();
  $("refusal").textContent = reply.error ?? "";
  if (reply.error) return;
  $(into).innerHTML = reply.html;
  $("form").hidden = into !== "form";
  $(into).querySelector("[autofocus]")?.focus();
}

function begin(path, body, into) {
  for (const id of ["form", "draft"]) $(id).replaceChildren();
  dialog.show();
  ask(path, body, into);
}

function back() {
  $("draft").replaceChildren();
  $("refusal").textContent = "";
  $("form").hidden = false;
  if (!$("form").firstChild) dialog.close();
}

addEventListener("click", ({ target, detail }) => {
  // The second half of a double click would land on a button that the operator has not yet seen.
  if (detail > 1) return;
  const button = target.closest("button");
  const { action, form, ticket } = button?.dataset ?? {};
  if (action) begin("form", { action }, "form");
  else if (form) begin("preview", JSON.parse(form), "draft");
  else if (ticket) ask("confirm", { ticket }, "draft");
  else if (button?.id === "back") back();
  else if (button?.id === "close" || button?.id === "done") dialog.close();
  else if (button?.id === "acknowledge") acknowledge();
  else if (button?.id === "sound") audio.resume().then(() => sounding.tune || play("dispatch", false));
});

addEventListener("submit", (event) => {
  event.preventDefault();
  const given = Object.fromEntries([...new FormData(event.target)].filter(([, value]) => value !== ""));
  ask("preview", { ...given, blocks: Number(given.blocks) }, "draft");
});

// A browser allows sound only once the page has been used.
for (const event of ["pointerup", "keydown"]) addEventListener(event, () => audio.resume());
addEventListener("keydown", ({ key }) => key === "Escape" && dialog.close());
addEventListener("hashchange", () => location.reload());
document.addEventListener("visibilitychange", keepAwake);
audio.addEventListener("statechange", () => secret && annunciate());
start();
