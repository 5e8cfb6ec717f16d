# Keeps an impossible reading from every subscriber, and says why in a dead letter.
rules:
  - name: no-negative-flow
    sql: SELECT payload.flow AS flow FROM "meters/#" WHERE flow < 0
    actions:
      - reject: "flow is ${flow}, which is negative"

tests:
  - name: only the negative reading is refused
    publish:
      - {topic: meters/7, payload: {flow: -2}}
      - {topic: meters/7, payload: {flow: 2}}
    refused:
      - {topic: meters/7, reason: rule, detail: "flow is -2"}
    delivered:
      - {topic: meters/7, payload: {flow: 2}}
