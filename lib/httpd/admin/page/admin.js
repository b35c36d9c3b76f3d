// The admin page. Whatever comes from the store reaches the page as a text node, never as HTML.

const PAGE_SIZE = 20;
const ID_SHOWN = 8;

// Without any user and password in the address bar, which fetch() would refuse.
const base = location.origin + location.pathname;

let listed = null; // {username, page} of the list on show
let opened = null; // the session on show

const byId = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// ---- The API ----

// Keeps a number that a double would change, such as a large Java long, as it was written.
function keepDigits(key, value, context) {
  const changed = typeof value === "number" && context && context.source !== String(value);
  return changed && JSON.rawJSON ? JSON.rawJSON(context.source) : value;
}

async function call(method, path, reviver) {
  const response = await fetch(base + path, { method, redirect: "manual" }).catch(() => {
    throw new Error("The server did not answer.");
  });
  if (response.status === 401 || response.type === "opaqueredirect") {
    throw new Error("You are no longer logged in. Reload the page to log in again.");
  }
  const isJson = response.headers.get("Content-Type")?.includes("json");
  const body = isJson ? JSON.parse(await response.text(), reviver) : {};
  if (!response.ok) {
    const reason = body.message ?? `the server answered with status ${response.status}`;
    throw Object.assign(new Error(sentence(reason)), { body });
  }
  return body;
}

// Wraps what a control does, so that its failure is shown. Actions run in turn: a slow answer never
// replaces a later one.
let lastAction = Promise.resolve();
function action(work) {
  return (event) => {
    event?.preventDefault();
    lastAction = lastAction.then(() => {
      byId("problem").textContent = byId("notice").textContent = "";
      return work();
    }).catch((error) => {
      byId("problem").textContent = error.message;
      byId("problem").scrollIntoView({ block: "nearest" });
    });
  };
}

// ---- Words and numbers ----

const UNITS = [["day", 86400], ["hour", 3600], ["minute", 60], ["second", 1]];

const sentence = (text) => text.replace(/^./, (first) => first.toUpperCase()).replace(/\.?$/, ".");
const figure = (number) => number?.toLocaleString("en") ?? "–";
const counted = (number, noun) => `${figure(number)} ${noun}${number === 1 ? "" : "s"}`;
const shortId = (id) => id.slice(0, ID_SHOWN);

function duration(seconds) {
  const [unit, size] = UNITS.find(([, each]) => seconds % each === 0);
  return counted(seconds / size, unit);
}

function moment(when) {
  const date = new Date(when);
  if (Number.isNaN(date.getTime())) {
    return "Unknown";
  }
  const text = date.toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  return element("time", { dateTime: date.toISOString(), title: date.toISOString() }, text);
}

function expiry({ lastAccessedTime, maxInactiveInterval }) {
  return maxInactiveInterval < 0
    ? "Never"
    : moment(Date.parse(lastAccessedTime) + maxInactiveInterval * 1000);
}

function showNote(id, text) {
  byId(id).textContent = text ? sentence(text) : "";
  byId(id).hidden = !text;
}

// ---- Shared controls ----

// The buttons are made once and never `disabled`, so that the keyboard's focus stays on them.
function showPager(nav, page, pages, turnTo) {
  if (!nav.hasChildNodes()) {
    nav.append(element("button", { type: "button" }, "Previous"),
      element("span", { role: "status" }), element("button", { type: "button" }, "Next"));
  }
  const [previous, position, next] = nav.children;
  for (const [button, target] of [[previous, page - 1], [next, page + 1]]) {
    const possible = target >= 0 && target < pages;
    button.setAttribute("aria-disabled", !possible);
    button.onclick = possible ? action(() => turnTo(target)) : null;
  }
  position.textContent = `Page ${page + 1} of ${pages}`;
  nav.hidden = pages < 2;
}

function confirmed(question) {
  const dialog = byId("confirm");
  byId("question").textContent = question;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "revoke");
  });
}

// ---- The store ----

function showHealth(up, text) {
  byId("health").textContent = text;
  byId("health").className = up ? "badge up" : "badge down";
}

async function showStatus() {
  const report = await call("GET", "status").catch((error) => {
    return error.body?.store ? error.body : { message: error.message };
  });
  const { status, store, counts = {}, message } = report;
  showHealth(status === "UP", { UP: "Up", DOWN: "Down" }[status] ?? "Unknown");
  showNote("store-note", message);
  byId("count-live").textContent = figure(counts.live);
  byId("count-logged-in").textContent = figure(counts.loggedIn);
  byId("count-expired").textContent = figure(counts.expired);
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

// ---- A user's sessions ----

function sessionRow(session) {
  const id = shortId(session.id);
  const open = element("button", {
    className: "link", ariaLabel: `Open session ${id}`, onclick: action(() => openSession(session.id)),
  }, element("code", {}, id));
  const revoke = element("button", {
    className: "link danger", ariaLabel: `Revoke session ${id}`,
    onclick: action(() => revokeSession(session.id)),
  }, "Revoke");
  const cells = [moment(session.creationTime), moment(session.lastAccessedTime), expiry(session),
    figure(session.attributeNames.length), revoke];
  const row = element("tr", {}, element("th", { scope: "row" }, open),
    ...cells.map((content) => element("td", {}, content)));
  row.dataset.id = session.id;
  return row;
}

function markOpened() {
  for (const row of byId("sessions").rows) {
    row.setAttribute("aria-current", row.dataset.id === opened?.id);
  }
}

async function showList(username, number) {
  const query = new URLSearchParams({ username, page: number, size: PAGE_SIZE });
  const { sessions, page } = await call("GET", `sessions?${query}`);
  if (sessions.length === 0 && number > 0) {
    return showList(username, Math.max(page.totalPages - 1, 0));
  }
  const total = page.totalElements;
  listed = { username, page: number };
  byId("list-count").textContent = total > 0 ? counted(total, "live session") : "No live sessions";
  byId("list-user").textContent = username;
  byId("sessions").replaceChildren(...sessions.map(sessionRow));
  byId("sessions").closest("table").hidden = byId("revoke-user").hidden = total === 0;
  showPager(byId("session-pages"), number, page.totalPages, (to) => showList(username, to));
  markOpened();
  byId("list").hidden = false;
}

async function search() {
  closeSession();
  byId("list").hidden = true;
  listed = null;
  await showList(byId("username").value, 0);
  byId("list-title").focus();
}

// ---- One session ----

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
  showPager(byId("attribute-pages"), page, Math.ceil(names.length / PAGE_SIZE), showAttributes);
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

async function showSession(id) {
  try {
    opened = await call("GET", `sessions/${encodeURIComponent(id)}`, keepDigits);
  } catch (error) {
    closeSession();
    throw error;
  }
  byId("detail-id").textContent = shortId(opened.id);
  showFacts(opened);
  showAttributes(0);
  markOpened();
  byId("detail").hidden = false;
}

async function openSession(id) {
  await showSession(id);
  byId("detail").scrollIntoView({ block: "nearest" });
  byId("detail-title").focus();
}

function closeSession() {
  opened = null;
  byId("detail").hidden = true;
  markOpened();
}

// As people paste it: perhaps with the cookie's name, its quotes or its attributes.
function typedId() {
  const value = byId("session-id").value.match(/[\w+%.-]{36,}/);
  if (!value) {
    throw new Error("That is not a whole session id or cookie value.");
  }
  return value[0];
}

// ---- Revoking ----

async function refresh() {
  await showStatus();
  if (listed) {
    await showList(listed.username, listed.page);
  }
  if (opened) {
    await showSession(opened.id);
  }
}

async function announceRevoked(text) {
  byId("notice").textContent = text;
  byId(listed ? "list-title" : "session-id").focus();
  await refresh();
}

async function revokeSession(id) {
  if (await confirmed(`Revoke session ${shortId(id)}?`)) {
    await call("DELETE", `sessions/${encodeURIComponent(id)}`);
    if (opened?.id === id) {
      closeSession();
    }
    await announceRevoked(`Revoked session ${shortId(id)}.`);
  }
}

async function revokeUser() {
  const { username } = listed;
  if (await confirmed(`Revoke every session of ${username}?`)) {
    const { revoked } = await call("DELETE", `sessions?${new URLSearchParams({ username })}`);
    if (opened?.principal === username) {
      closeSession();
    }
    await announceRevoked(`Revoked ${counted(revoked, "session")} of ${username}.`);
  }
}

byId("refresh").onclick = action(refresh);
byId("by-user").onsubmit = action(search);
byId("by-id").onsubmit = action(() => openSession(typedId()));
byId("revoke-session").onclick = action(() => revokeSession(opened.id));
byId("revoke-user").onclick = action(revokeUser);
action(showStatus)();
