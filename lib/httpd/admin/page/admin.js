// The admin page: searching, revoking, and keeping the search in the address.

import { nextPage, pathOf, send } from "./api.js";
import { action, confirmed } from "./controls.js";
import { closeSession, opened, openSession, showSession } from "./detail.js";
import { checkHealth, known } from "./health.js";
import {
  sessionList, sessionsByPrefix, sessionsOfGuests, sessionsOfUser, userList, usersByPrefix,
} from "./lists.js";
import { byId, counted, ID_SHOWN, shortId } from "./words.js";

const CANDIDATES_MAX = 8;
const DOUBT = "It may or may not have been revoked: look at the list once the store answers.";
const OWN_WARNING = "This ends your own session: you will be logged out.";

const users = userList({
  onUser: (user) => action(() => showUser(user.principal, user.sessions)),
  onGuests: () => action(showGuests),
});

const sessions = sessionList({
  onOpen: (session) => action(() => openSession(session.id)),
  onRevoke: (session) => revocation(() => sessionRevocation(session)),
});

// ---- The address. It never holds a whole id, since the browser's history keeps it. ----

let shownAddress = null;

function remember(subject) {
  const prefix = users.source?.prefix;
  shownAddress = String(new URLSearchParams({ ...(prefix ? { search: prefix } : {}), ...subject }));
  if (shownAddress !== location.hash.slice(1)) {
    location.hash = shownAddress;
  }
}

// ---- Searching ----

async function showSessions(source, subject) {
  closeSession();
  await sessions.open(source);
  remember(subject);
  byId("list-title").focus();
}

const showUser = (name, count) => showSessions(sessionsOfUser(name, count), { user: name });
const showGuests = () => showSessions(sessionsOfGuests(), { guests: true });

const listedUser = (name) => users.shown?.items.find((user) => user.principal === name);

// A store with no list of users shows its sessions instead, if it can.
async function showOverview(prefix) {
  closeSession();
  sessions.close();
  if (known.store?.listsUsers) {
    await users.open(usersByPrefix(prefix));
  } else if (known.store?.listsSessions) {
    await sessions.open(sessionsByPrefix(""));
  }
}

// It may be on a later page of the names that begin with it.
async function isUser(name) {
  return listedUser(name) !== undefined
    || (users.shown.hasNext && (await nextPage("sessions", { username: name, size: 1 })).items.length > 0);
}

// A whole name also opens that user's sessions.
async function searchUser() {
  const text = byId("username").value = byId("username").value.trim();
  byId("session-id").value = "";
  await showOverview(text);
  if (text && (!users.source || await isUser(text))) {
    await showUser(text, listedUser(text)?.sessions);
  } else {
    remember({});
    byId("people-title").focus();
  }
}

// What could be an id in pasted text, such as a Cookie header. The likeliest come first, which
// keeps other cookies out of the access log.
function idsIn(text) {
  const found = [...text.matchAll(/(?:([\w.-]+)\s*=\s*"?)?([\w+%.-]{16,})(?![\w+%.-])/g)];
  const rank = ([, name = ""]) => (/session/i.test(name) ? 0 : 1);
  return found.sort((a, b) => rank(a) - rank(b)).map(([, , value]) => value).slice(0, CANDIDATES_MAX);
}

async function openFirstLive(ids) {
  for (const id of ids) {
    try {
      await openSession(id);
      return remember({ id: shortId(opened.id) });
    } catch (error) {
      if (error.status !== 404) {
        throw error;
      }
    }
  }
  throw new Error("There is no live session with that id.");
}

async function openByPrefix(prefix) {
  if (!known.store?.listsSessions) {
    throw new Error("That is not a whole session id, and this store cannot search for a part.");
  }
  const { items } = await nextPage("sessions", { prefix, size: 2 });
  return items.length > 1
    ? showSessions(sessionsByPrefix(prefix), { id: shortId(prefix) })
    : openFirstLive(items.map((session) => session.id));
}

// The log shows the beginning of an id, perhaps with dots after it.
function searchId() {
  const text = byId("session-id").value.trim();
  const [, prefix] = text.match(/^([\w-]{1,15})(?:\.*|…)$/) ?? [];
  const ids = idsIn(text);
  if (prefix?.length >= ID_SHOWN) {
    return openByPrefix(prefix);
  }
  if (ids.length === 0) {
    throw new Error(`That is not a whole session id, its first ${ID_SHOWN} characters, or a cookie.`);
  }
  return openFirstLive(ids);
}

async function followAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  const [search, user, id] = ["search", "user", "id"].map((name) => address.get(name));
  byId("username").value = search ?? (known.store?.listsUsers ? "" : user);
  byId("session-id").value = id;
  await showOverview(search ?? "");
  shownAddress = String(address);
  if (user) {
    await showUser(user, listedUser(user)?.sessions);
  } else if (address.has("guests")) {
    await showGuests();
  } else if (id) {
    await searchId();
  }
}

async function reload() {
  if (!users.source && !sessions.source && !opened) {
    return followAddress();
  }
  await users.reload();
  await sessions.reload();
  if (opened) {
    await showSession(opened.id);
  }
}

async function refresh() {
  await checkHealth({ counting: true });
  await reload();
}

// Of the outage's messages, only the doubt about a revocation still holds.
function recover() {
  const problem = byId("problem").textContent;
  action(async () => {
    byId("problem").textContent = problem.startsWith(DOUBT) ? DOUBT : "";
    await reload();
  })();
}

// ---- Revoking ----

function sessionRevocation({ id, own }) {
  const name = `session ${shortId(id)}`;
  return {
    question: `Revoke ${name}?`, own, path: `sessions/${encodeURIComponent(id)}`,
    covers: (session) => session.id === id,
    done: () => `Revoked ${name}.`,
    nothing: `Nothing was revoked: ${name} had already ended, or has a new id, as after a login.`,
  };
}

function userRevocation(username) {
  return {
    question: `Revoke every session of ${username}?`, path: pathOf("sessions", { username }),
    own: sessions.shown.items.some((session) => session.own) || username === known.user,
    covers: (session) => session.principal === username,
    done: (count) => `Revoked ${counted(count, "session")} of ${username}.`,
    nothing: `Nothing was revoked: ${username} had no session left.`,
  };
}

async function carryOut(plan) {
  try {
    const { headers } = await send("DELETE", plan.path);
    const count = Number(headers.get("Revoked-Sessions"));
    byId(count > 0 ? "notice" : "problem").textContent = count > 0 ? plan.done(count) : plan.nothing;
  } catch (error) {
    if (!error.uncertain) {
      throw error;
    }
    byId("problem").textContent = `${DOUBT} ${error.message}`;
  }
}

let revoking = false;

function setRevoking(value) {
  revoking = value;
  for (const button of document.querySelectorAll("main .danger")) {
    button.setAttribute("aria-disabled", value);
  }
}

// The plan is made at the click, for what was on show then. One revocation waits at a time.
function revocation(makePlan) {
  return () => {
    if (!revoking) {
      const plan = makePlan();
      setRevoking(true);
      action(() => revoke(plan))();
    }
  };
}

async function revoke(plan) {
  try {
    if (!(await confirmed(plan.question, plan.own ? OWN_WARNING : null))) {
      return;
    }
    await carryOut(plan);
  } finally {
    setRevoking(false);
  }
  if (opened && plan.covers(opened)) {
    closeSession();
  }
  byId(sessions.source ? "list-title" : "session-id").focus();
  // Its failure must not hide what came of the revocation.
  await refresh().catch((error) => {
    byId("problem").textContent ||= error.message;
  });
}

byId("refresh").onclick = action(refresh);
byId("by-user").onsubmit = action(searchUser);
byId("by-id").onsubmit = action(searchId);
byId("revoke-session").onclick = revocation(() => sessionRevocation(opened));
byId("revoke-user").onclick = revocation(() => userRevocation(sessions.source.username));
addEventListener("hashchange", () => location.hash.slice(1) !== shownAddress && action(followAddress)());
document.addEventListener("visibilitychange", () => document.hidden || checkHealth());
document.addEventListener("storerecovered", recover);
action(refresh)();
