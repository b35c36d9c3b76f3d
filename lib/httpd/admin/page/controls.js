// What all controls share: taking turns, messages, pagers and the question before a revocation.

import { checkHealth } from "./health.js";
import { byId, element } from "./words.js";

export const PAGE_SIZE = 20;

// An answer that takes longer than this is announced as awaited.
const PATIENCE_MS = 300;

let lastAction = Promise.resolve();

async function perform(work) {
  byId("problem").textContent = byId("notice").textContent = "";
  const timer = setInterval(() => {
    byId("waiting").textContent = byId("confirm").open ? "" : "Waiting for the server…";
  }, PATIENCE_MS);
  try {
    await work();
  } catch (error) {
    byId("problem").textContent = error.message;
  }
  clearInterval(timer);
  byId("waiting").textContent = "";
  checkHealth();
}

// Wraps what a control does, so that its failure is shown. Actions run in turn: a slow answer never
// replaces a later one.
export function action(work) {
  return (event) => {
    event?.preventDefault();
    lastAction = lastAction.then(() => perform(work));
  };
}

// The buttons are made once and never `disabled`, so that the keyboard's focus stays on them.
// `pages` is undefined where it is not known.
export function showPager(nav, { page, pages, hasNext = page + 1 < pages }, turnTo) {
  if (!nav.hasChildNodes()) {
    nav.append(element("button", { type: "button" }, "Previous"),
      element("span", { role: "status" }), element("button", { type: "button" }, "Next"));
  }
  const [previous, position, next] = nav.children;
  for (const [button, target, possible] of [[previous, page - 1, page > 0], [next, page + 1, hasNext]]) {
    button.setAttribute("aria-disabled", !possible);
    button.onclick = possible ? action(() => turnTo(target)) : null;
  }
  position.textContent = pages === undefined ? `Page ${page + 1}` : `Page ${page + 1} of ${pages}`;
  nav.hidden = page === 0 && !hasNext;
}

export function confirmed(question, warning) {
  const dialog = byId("confirm");
  byId("question").textContent = question;
  byId("warning").textContent = warning ?? "";
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "revoke");
  });
}
