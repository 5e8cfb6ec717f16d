// A Cascadas client: one request a second, with any writes and acknowledgements that are waiting.
"use strict";

/** @typedef {{state: "alarm" | "ackalarm" | "ok"}} Alarm */
/** @typedef {{stat: string, read?: Record<string, number>, writeerr?: Record<string, string>, alarms?: Record<string, Alarm>}} Reply */

const STATES = { alarm: "active", ackalarm: "acknowledged", ok: "ended" };
const fields = [...document.querySelectorAll("dd")];
const id = `panel-${Math.random().toString(36).slice(2)}`;
let msgid = 0;
/** @type {Record<string, number>} */
let waitingWrites = {};
/** @type {Set<string>} */
const waitingAcknowledgements = new Set();
let shownAlarms = "";

/** @param {string} name */
const byId = (name) => /** @type {HTMLElement} */ (document.getElementById(name));

/** @param {Record<string, number>} values */
function showValues(values) {
  for (const field of fields) {
    const { tag = "", unit, states } = field.dataset;
    const value = values[tag];
    field.textContent =
      value === undefined ? "no value" : states ? states.split(",")[value] : `${value.toFixed(2)} ${unit}`;
  }
  byId("gauge").setAttribute("value", String(values.Level ?? 0));
}

/** @param {Record<string, Alarm>} alarms */
function showAlarms(alarms) {
  if (shownAlarms === (shownAlarms = JSON.stringify(alarms))) return;
  const items = Object.entries(alarms).map(([tag, { state }]) => {
    const item = Object.assign(document.createElement("li"), { className: state });
    item.append(`${tag} `, Object.assign(document.createElement("em"), { textContent: STATES[state] }));
    if (state === "ackalarm") return item;
    const onclick = () => waitingAcknowledgements.add(tag);
    item.append(Object.assign(document.createElement("button"), { textContent: "Acknowledge", onclick }));
    return item;
  });
  byId("alarms").replaceChildren(...items);
}

async function poll() {
  const write = waitingWrites;
  const alarmack = [...waitingAcknowledgements];
  waitingWrites = {};
  waitingAcknowledgements.clear();
  msgid = (msgid + 1) % 65536;
  const request = { id, msgid, read: fields.map((field) => field.dataset.tag), write, alarms: ["works"], alarmack };
  try {
    const response = await fetch("/cascadas", { method: "POST", headers: { Cascadas: JSON.stringify(request) } });
    /** @type {Reply} */
    const reply = await response.json();
    showValues(reply.read ?? {});
    showAlarms(reply.alarms ?? {});
    if (!reply.read) byId("status").textContent = reply.stat;
    for (const tag of reply.read ? Object.keys(write) : []) {
      byId("status").textContent = `${tag}: ${reply.writeerr?.[tag] ?? "sent"}`;
    }
  } catch {
    showValues({});
    byId("status").textContent = "The server does not answer.";
  }
  setTimeout(poll, 1000);
}

byId("valve").addEventListener("submit", (event) => {
  event.preventDefault();
  waitingWrites.Valve = Number(new FormData(/** @type {HTMLFormElement} */ (event.target)).get("percent"));
});
poll();
