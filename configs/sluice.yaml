# A rule file to start from. Every key is optional; docs/configuration.md lists them all.
version: 1

# On a broker that is already in use, start with audit: it reports and derives, and changes nothing.
mode: enforce

http:
  listen: "127.0.0.1:9883"

outputs:
  json: {layout: point, qos: 1, last: true}
