// Sluice's output for each workload, with none of its checks, for a Node-RED function node.
const { gunzipSync } = require("zlib");

/** @typedef {{topic: string, payload: string}} Message */

/** @type {(protocol: string, device: string, point: string, samples: object[]) => Message} */
const pointMessage = (protocol, device, point, samples) => ({
  topic: `sluice/${protocol}/${device}/point/${point}`,
  payload: JSON.stringify({ protocol, device, point, samples }),
});

/** @type {(topic: string, payload: Buffer) => Message[]} */
exports.derive = (topic, payload) => {
  const levels = topic.split("/");
  const body = JSON.parse((payload[0] === 0x24 ? gunzipSync(payload.subarray(2)) : payload).toString());
  if (levels[0] === "sensors") {
    const hot = { topic: `sluice/rule/${levels[1]}/point/hot`, payload: JSON.stringify({ site: body.site, t: body.temp }) };
    return body.temp > 80 ? [hot] : [];
  }
  if (levels[0] === "eMQTT") {
    const ts = parseInt(body.ms, 16);
    return ["PDIn", "PDOut"].map((key) => pointMessage("emqtt", levels[2], key.toLowerCase(), [{ ts, value: body[key], quality: "good" }]));
  }
  /** @type {{ai: number, v: number[], ts?: number[], t: {s: number, i: number}}[]} */
  const blocks = body.p;
  return blocks.map(({ ai, v, ts, t }) =>
    pointMessage("lucid", levels[0], `ai${ai}`, v.map((value, i) => ({ ts: ts ? ts[i] : t.s + i * t.i, value, quality: "good" }))),
  );
};
