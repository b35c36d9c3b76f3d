// The store's health and counts, each with the time at which it was true.

import { get } from "./api.js";
import { byId, figure, showNote } from "./words.js";

// Only a store in trouble is watched: asking all the time would keep the operator's login alive.
const WATCH_MS = 3000;

const LOOKS = { "Up": "up", "Read-only": "caution", "Unknown": "caution", "Down": "down" };

export let known = {}; // the last report that described the store
let shownHealth = null;
let watchTimer;
let lastCheck = Promise.resolve();

const now = () => new Date().toLocaleTimeString();

function healthIn({ status, store, storeDown }) {
  if (status === "UP") {
    return store.writable ? "Up" : "Read-only";
  }
  return status === "DOWN" || storeDown ? "Down" : "Unknown";
}

function showHealth(report) {
  const { status, store } = report;
  shownHealth = healthIn(report);
  byId("health").textContent = shownHealth;
  byId("health").className = `badge ${LOOKS[shownHealth]}`;
  byId("checked").textContent = `Checked at ${now()}`;
  byId("latency").textContent = status === "UP" ? `${store.milliseconds.toFixed(1)} ms` : "–";
  if (store) {
    byId("operator").textContent = report.user;
    byId("store-url").textContent = store.url;
    showNote("find-note", store.whyNoFinding);
    for (const control of byId("by-user").elements) {
      control.disabled = !store.findsByUsername;
    }
  }
}

function showCounts({ status, counts = {}, message }) {
  byId("count-live").textContent = figure(counts.live);
  byId("count-logged-in").textContent = figure(counts.loggedIn);
  byId("count-expired").textContent = figure(counts.expired);
  byId("counted").textContent = status === "UP" ? `Counted at ${now()}` : "";
  showNote("store-note", message);
}

const ask = (counts) => get("status", { counts }).catch((error) => (error.body?.store ? error.body : error));

// Counting can scan the whole store, so it is done on request, and when the health has changed.
async function check(counting) {
  const report = await ask(counting);
  if (!counting && healthIn(report) !== shownHealth && report.status === "UP") {
    return check(true);
  }
  if (counting || report.status !== "UP") {
    showCounts(report);
  }
  if (counting && report.store) {
    known = report;
  }
  showHealth(report);
  clearTimeout(watchTimer);
  if (shownHealth !== "Up" && !report.loggedOut) {
    watchTimer = setTimeout(watch, WATCH_MS);
  }
}

async function watch() {
  await checkHealth();
  if (shownHealth === "Up") {
    document.dispatchEvent(new Event("storerecovered"));
  }
}

export function checkHealth({ counting = false } = {}) {
  lastCheck = lastCheck.then(() => check(counting));
  return lastCheck;
}
