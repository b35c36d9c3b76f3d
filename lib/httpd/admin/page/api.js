// Asks the admin API. A failure is an Error whose message is a sentence for the operator.

import { sentence } from "./words.js";

// Without any user and password in the address bar, which fetch() would refuse.
const base = location.origin + location.pathname;

// Keeps a number that a double would change, such as a large Java long, as it was written.
function keepDigits(key, value, context) {
  const changed = typeof value === "number" && context && context.source !== String(value);
  return changed && JSON.rawJSON ? JSON.rawJSON(context.source) : value;
}

const failure = (message, facts) => Object.assign(new Error(message), facts);

// Returns the body and the headers. An error is `uncertain` if a change may have been made.
export async function send(method, path, reviver) {
  const response = await fetch(base + path, { method, redirect: "manual" }).catch(() => {
    throw failure("The server did not answer.", { uncertain: true });
  });
  const { status, headers } = response;
  if (headers.get("Session-Store") === "down") {
    throw failure("The session store is down, so your login cannot be checked.", { storeDown: true });
  }
  if (status === 401 || response.type === "opaqueredirect") {
    throw failure("You are no longer logged in. Reload the page to log in again.", { loggedOut: true });
  }
  const isJson = headers.get("Content-Type")?.includes("json");
  const body = isJson ? JSON.parse(await response.text(), reviver) : {};
  if (!response.ok) {
    // What is not JSON comes from a proxy, which may have passed the request on.
    const uncertain = isJson ? body.uncertain : status >= 500;
    const reason = body.message ?? `the server answered with status ${status}`;
    throw failure(sentence(reason), { status, body, uncertain });
  }
  return { body, headers };
}

export const pathOf = (resource, query) => `${resource}?${new URLSearchParams(query)}`;

export const get = async (resource, query) =>
  (await send("GET", query ? pathOf(resource, query) : resource)).body;

// A page of `users` or `sessions` with something on it, unless it is the last. In a large store, a
// search may pass many pages that hold no match.
export async function nextPage(resource, query, after = "") {
  for (;;) {
    const { [resource]: items, next } = await get(resource, { ...query, after });
    if (items.length > 0 || next === null) {
      return { items, next };
    }
    after = next;
  }
}

export const getSession = async (id) =>
  (await send("GET", `sessions/${encodeURIComponent(id)}`, keepDigits)).body;
