// The reader's choice as a text, which the address holds, and a saved page too.
// A column is known there by its place, and the designs by a digest of them all.

// This runs before anything is drawn, and so is the page as it was written.
const blankPage = document.documentElement.cloneNode(true);
const MENUS = ["x", "y", "colour"];

let firstChoice = null; // the whole front

// A set of options as runs, each with its first and its last. One that was typed needs only that.
function plainLimit({ limit }) {
  if (!limit?.options) return limit && { low: String(limit.low), high: String(limit.high) };
  if (limit.typed) return { typed: limit.typed };
  const runs = [];
  for (const place of [...limit.options].sort((a, b) => a - b)) {
    if (runs.at(-1)?.[1] === place - 1) runs.at(-1)[1] = place;
    else runs.push([place, place]);
  }
  return { runs };
}

function limitFrom(column, { low, high, typed, runs }) {
  if (typed) return limitContaining(column, typed);
  if (!runs) return { low: Number(low), high: Number(high) };
  const isKept = (place) => runs.some(([first, last]) => first <= place && place <= last);
  return { options: new Set([...column.options.keys()].filter(isKept)) };
}

function currentChoice() {
  const each = (part) => data.columns.flatMap((c, k) => (part(c) ? [[k, part(c)]] : []));
  return {
    limits: each(plainLimit),
    dates: each((column) => column.reading),
    pins: [...view.pinned],
    axes: view.axes.map((column) => data.columns.indexOf(column)),
    menus: MENUS.map((id) => element(id).selectedIndex),
    shown: [...view.standings],
    sort: list.sortedBy && [sortable().indexOf(list.sortedBy.column), list.sortedBy.way],
    picks: Number(element("n-picks").value),
    zoom: element("zoom").checked,
  };
}

function takeChoice({ limits, dates, pins, axes, menus, shown, sort, picks, zoom }) {
  data.columns.forEach((column, k) => column.readings && readDates(column, new Map(dates).get(k)));
  for (const column of data.columns) column.limit = null;
  for (const [k, limit] of limits) data.columns[k].limit = limitFrom(data.columns[k], limit);
  view.pinned = [...pins];
  view.axes = axes.map((k) => data.columns[k]);
  view.standings = new Set(shown);
  MENUS.forEach((id, k) => (element(id).selectedIndex = menus[k]));
  element("n-picks").value = picks;
  element("zoom").checked = zoom;
  orderList(sort && { column: sortable()[sort[0]], way: sort[1] });
  setStandings();
}

// It covers the designs' digest too. So it fails for an address that is cut short, or outdated.
function checksum(text) {
  let sum = 0x811c9dc5;
  for (const letter of data.digest + text) sum = Math.imul(sum ^ letter.codePointAt(0), 0x1000193);
  return (sum >>> 0).toString(36);
}

function choiceAsText() {
  const text = JSON.stringify(currentChoice());
  const binary = Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte));
  return `${checksum(text)}.${btoa(binary.join("")).replaceAll("=", "")}`;
}

function choiceFrom(given) {
  const [sum, code] = decodeURIComponent(given).split(".");
  const text = new TextDecoder().decode(Uint8Array.from(atob(code), (letter) => letter.charCodeAt(0)));
  if (checksum(text) !== sum) throw new Error("the checksum differs");
  return JSON.parse(text);
}

function openAddress() {
  const given = location.hash.slice(1) || element("choice").textContent;
  element("bad-address").hidden = true;
  try {
    takeChoice(given ? choiceFrom(given) : firstChoice);
  } catch {
    element("bad-address").hidden = false;
    takeChoice(firstChoice);
  }
}

function keepAddress() {
  if (location.protocol === "about:") return; // A notebook's frame has no address of its own.
  const isFirst = JSON.stringify(currentChoice()) === JSON.stringify(firstChoice);
  const isBare = isFirst && !element("choice").textContent;
  history.replaceState(null, "", location.href.split("#")[0] + (isBare ? "" : `#${choiceAsText()}`));
}

function savePage() {
  blankPage.querySelector("#choice").textContent = choiceAsText();
  // Under another name, `idea-fast explore` will not write over it.
  blankPage.querySelector("[name=generator]").content = "idea-fast, with a choice";
  download("choice.html", "text/html", "<!doctype html>\n", blankPage.outerHTML);
}
