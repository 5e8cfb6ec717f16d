// Node-RED with no editor, no listener and no calls home, running the jobs of jobs.js.
module.exports = {
  httpAdminRoot: false,
  httpNodeRoot: false,
  telemetry: { enabled: false, updateNotification: false },
  externalModules: { autoInstall: false },
  credentialSecret: false,
  functionGlobalContext: { jobs: require("./jobs") },
};
