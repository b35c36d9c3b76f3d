// The list of users and the list of sessions. What a click on a row does is left to the caller.

import { get, nextPage } from "./api.js";
import { PAGE_SIZE, showPager } from "./controls.js";
import { markOpened } from "./detail.js";
import { known } from "./health.js";
import { byId, counted, element, expiry, figure, moment, ownMark, shortId } from "./words.js";

// Up to this many, a user's sessions are fetched at once, which sorts them by age.
const SORTED_MAX = 500;

// ---- Sources of pages. Each is a function from a page's number to that page, or the last one. ----

// A page's cursor comes with the page before it.
function cursorPages(resource, query) {
  const cursors = [""];
  return async function fetchPage(page) {
    const { items, next } = await nextPage(resource, { ...query, size: PAGE_SIZE }, cursors[page]);
    if (items.length === 0 && page > 0) {
      return { ...(await fetchPage(page - 1)), hasNext: false };
    }
    cursors[page + 1] = next;
    const total = page === 0 && next === null ? items.length : undefined;
    return { items, page, hasNext: next !== null, total };
  };
}

function numberedPages(username) {
  return async function fetchPage(page) {
    const answer = await get("sessions", { username, page, size: PAGE_SIZE });
    const { totalPages: pages, totalElements: total } = answer.page;
    return page > 0 && page >= pages
      ? fetchPage(Math.max(pages - 1, 0))
      : { items: answer.sessions, page, pages, total };
  };
}

// `count` is how many sessions the user is thought to have, if that is known.
export function sessionsOfUser(username, count = Infinity) {
  const fetchPage = count > SORTED_MAX ? cursorPages("sessions", { username }) : numberedPages(username);
  return { username, link: "of", name: username, fetchPage };
}

export const sessionsOfGuests = () =>
  ({ guests: true, link: "of", name: "guests", fetchPage: cursorPages("sessions", { guests: true }) });

export const sessionsByPrefix = (prefix) => ({
  mixed: true, link: prefix ? "whose id begins with" : "", name: prefix,
  fetchPage: cursorPages("sessions", { prefix }),
});

// A list on show, which remembers its source and its page.
function pagedList(section, pager, show) {
  return {
    source: null,
    shown: null,
    async turnTo(page) {
      this.shown = await this.source.fetchPage(page);
      show(this.shown, this.source);
      showPager(byId(pager), this.shown, (to) => this.turnTo(to));
      byId(section).hidden = false;
    },
    close() {
      this.source = this.shown = null;
      byId(section).hidden = true;
    },
    open(source) {
      this.close();
      this.source = source;
      return this.turnTo(0);
    },
    reload() {
      return this.source && this.turnTo(this.shown?.page ?? 0);
    },
  };
}

const cell = (className, content) => element("td", { className }, content);
const link = (properties, content) => element("button", { className: "link", ...properties }, content);

// ---- Users ----

export const usersByPrefix = (prefix) => ({ prefix, fetchPage: cursorPages("users", { prefix }) });

function userRow(button, sessions, lastSeen) {
  return element("tr", {}, element("th", { scope: "row" }, button), cell("number", figure(sessions)),
    cell("", lastSeen));
}

function guestCount() {
  const { live, loggedIn } = known.counts ?? {};
  return Number.isInteger(live) && Number.isInteger(loggedIn) ? live - loggedIn : null;
}

// `onUser` and `onGuests` make the handlers of the rows.
export function userList({ onUser, onGuests }) {
  return pagedList("people", "user-pages", ({ items, page }, { prefix }) => {
    const rows = items.map((user) =>
      userRow(link({ onclick: onUser(user) }, element("bdi", {}, user.principal)), user.sessions,
        moment(user.lastAccessedTime)));
    if (page === 0 && !prefix && known.store.listsSessions) {
      const button = link({ id: "guests", onclick: onGuests() }, element("em", {}, "Guests"));
      rows.unshift(userRow(button, guestCount(), ""));
    }
    const subject = items.length > 0 ? "Users whose name begins" : "No user's name begins";
    const everybody = items.length > 0 ? "Who is logged in" : "Nobody is logged in";
    byId("people-title").replaceChildren(
      ...(prefix ? [`${subject} with `, element("bdi", {}, prefix)] : [everybody]));
    byId("users").replaceChildren(...rows);
    byId("users").closest("table").hidden = rows.length === 0;
  });
}

// ---- Sessions ----

function sessionRow(session, { onOpen, onRevoke }) {
  const id = shortId(session.id);
  const open = link({ ariaLabel: `Open session ${id}`, onclick: onOpen(session) }, element("code", {}, id));
  const revoke = link({
    className: "link danger", ariaLabel: `Revoke session ${id}`, onclick: onRevoke(session),
  }, "Revoke");
  const row = element("tr", {},
    element("th", { scope: "row" }, open, ...(session.own ? [" ", ownMark()] : [])),
    cell("owner", session.principal ? element("bdi", {}, session.principal) : element("em", {}, "Guest")),
    cell("wide", moment(session.creationTime)), cell("", moment(session.lastAccessedTime)),
    cell("wide", expiry(session)), cell("number wide", figure(session.attributeNames.length)),
    cell("", revoke));
  row.dataset.id = session.id;
  return row;
}

function countText(total) {
  if (total === undefined) {
    return "Live sessions";
  }
  return total > 0 ? counted(total, "live session") : "No live sessions";
}

// `handlers` has `onOpen` and `onRevoke`, which make the handlers of a row.
export function sessionList(handlers) {
  return pagedList("list", "session-pages", ({ items, total }, source) => {
    byId("list-count").textContent = countText(total);
    byId("list-link").textContent = source.link;
    byId("list-user").textContent = source.name;
    byId("list").classList.toggle("mixed", source.mixed === true);
    byId("sessions").replaceChildren(...items.map((session) => sessionRow(session, handlers)));
    byId("sessions").closest("table").hidden = items.length === 0;
    byId("revoke-user").hidden = items.length === 0 || source.username === undefined;
    markOpened();
  });
}
