// Turns data into what the page shows. Whatever comes from the store becomes a text node, never HTML.

export const ID_SHOWN = 8;

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const UNITS = [["day", 86400], ["hour", 3600], ["minute", 60], ["second", 1]];

export const sentence = (text) => text.replace(/^./, (first) => first.toUpperCase()).replace(/\.?$/, ".");
export const figure = (number) => number?.toLocaleString("en") ?? "–";
export const counted = (number, noun) => `${figure(number)} ${noun}${number === 1 ? "" : "s"}`;
export const shortId = (id) => id.slice(0, ID_SHOWN);

export function duration(seconds) {
  const [unit, size] = UNITS.find(([, each]) => seconds % each === 0);
  return counted(seconds / size, unit);
}

export function moment(when) {
  const date = new Date(when);
  if (Number.isNaN(date.getTime())) {
    return "Unknown";
  }
  const isToday = date.toDateString() === new Date().toDateString();
  const text = date.toLocaleString([], { dateStyle: isToday ? undefined : "medium", timeStyle: "short" });
  return element("time", { dateTime: date.toISOString(), title: date.toISOString() }, text);
}

export function expiry({ lastAccessedTime, maxInactiveInterval }) {
  return maxInactiveInterval < 0
    ? "Never"
    : moment(Date.parse(lastAccessedTime) + maxInactiveInterval * 1000);
}

export function showNote(id, text) {
  byId(id).textContent = text ? sentence(text) : "";
  byId(id).hidden = !text;
}

export const ownMark = () => element("span", { className: "badge caution" }, "Yours");
