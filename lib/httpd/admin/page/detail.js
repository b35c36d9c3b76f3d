// One session, with its attributes.

import { getSession } from "./api.js";
import { PAGE_SIZE, showPager } from "./controls.js";
import { byId, duration, element, expiry, moment, ownMark, shortId } from "./words.js";

export let opened = null; // the session on show

function valueOf(name) {
  if (Object.hasOwn(opened.omitted, name)) {
    return element("span", { className: "quiet" }, `Not shown: ${opened.omitted[name]}`);
  }
  const value = opened.attributes[name];
  const compact = JSON.stringify(value);
  return element("pre", {}, compact.length <= 72 ? compact : JSON.stringify(value, null, 2));
}

function showAttributes(page) {
  const names = opened.attributeNames;
  const rows = names.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE).map((name) =>
    element("tr", {}, element("th", { scope: "row" }, element("code", {}, name)),
      element("td", {}, valueOf(name))));
  if (rows.length === 0) {
    rows.push(element("tr", {}, element("td", { colSpan: 2, className: "quiet" }, "None")));
  }
  byId("attributes").replaceChildren(...rows);
  showPager(byId("attribute-pages"), { page, pages: Math.ceil(names.length / PAGE_SIZE) }, showAttributes);
}

function showFacts(session) {
  const user = session.principal === null ? "Nobody" : element("bdi", {}, session.principal);
  const idle = session.maxInactiveInterval;
  const facts = {
    "User": [user, session.principal === null || session.authenticated ? "" : " (not logged in)"],
    "Authorities": [session.authorities.join(", ") || "None"],
    "Idle timeout": [idle < 0 ? "None" : duration(idle)],
    "Created": [moment(session.creationTime)],
    "Last used": [moment(session.lastAccessedTime)],
    "Expires": [expiry(session)],
  };
  byId("facts").replaceChildren(...Object.entries(facts).map(([term, content]) =>
    element("div", {}, element("dt", {}, term), element("dd", {}, ...content))));
}

export function markOpened() {
  for (const row of byId("sessions").rows) {
    row.setAttribute("aria-current", row.dataset.id === opened?.id);
  }
}

export function closeSession() {
  opened = null;
  byId("detail").hidden = true;
  markOpened();
}

export async function showSession(id) {
  try {
    opened = await getSession(id);
  } catch (error) {
    closeSession();
    throw error;
  }
  byId("detail-id").textContent = shortId(opened.id);
  byId("detail-mark").replaceChildren(opened.own ? ownMark() : "");
  showFacts(opened);
  showAttributes(0);
  markOpened();
  byId("detail").hidden = false;
}

export async function openSession(id) {
  await showSession(id);
  byId("detail").scrollIntoView({ block: "nearest" });
  byId("detail-title").focus();
}
