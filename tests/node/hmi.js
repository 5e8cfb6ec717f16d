// Usage: node hmi.js URL. Works the example HMI as an operator does.
const assert = require("assert");
const http = require("http");
const withPage = require("./browser");

const url = process.argv[2];

withPage({ httpCredentials: { username: "operator", password: "secret" } }, async (page) => {
  await page.goto(`${url}/login`);
  await page.getByText("3.20 m").waitFor();
  await page.getByText("no value").waitFor();
  if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/hmi.png` });
  await page.getByRole("button", { name: "Acknowledge" }).click();
  await page.getByText("acknowledged", { exact: true }).waitFor();
  await page.getByLabel("Valve").fill("40");
  await Promise.all([page.getByText("Valve: sent").waitFor(), page.getByRole("button", { name: "Set" }).click()]);

  // The browser now has the operator's password, and another site tries to use it.
  const other = http.createServer((_, response) => response.end("<p>elsewhere")).listen(0, "127.0.0.1");
  await new Promise((listening) => other.on("listening", listening));
  await page.goto(`http://127.0.0.1:${other.address().port}/`);
  const outcomes = await page.evaluate((target) => {
    const body = JSON.stringify({ id: "x", msgid: 1, write: { Valve: 99 } });
    const tries = [{ mode: "no-cors", body }, { headers: { Cascadas: body } }];
    return Promise.allSettled(tries.map((each) => fetch(target, { method: "POST", credentials: "include", ...each })))
      .then((all) => all.map((each) => each.status));
  }, `${url}/cascadas`);
  assert.deepStrictEqual(outcomes, ["fulfilled", "rejected"]);
  other.close();
});
