const { execFileSync } = require("child_process");
const { chromium } = require("playwright-core");

// Runs `body` with a page of headless Chromium. A script error on the page fails the run.
module.exports = async function withPage(options, body) {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync("which", ["chromium"]).toString().trim(),
    args: ["--disable-gpu", "--disable-quic"],
  });
  try {
    const page = await (await browser.newContext(options)).newPage();
    page.on("pageerror", (error) => {
      console.error(error);
      process.exitCode = 1;
    });
    await body(page);
  } finally {
    await browser.close();
  }
};
