# Holds a topic to a JSON Schema.
rules:
  - name: lab-results
    sql: SELECT * FROM "lab/+/results"
    actions:
      - validate: lab-results.schema.json

tests:
  - name: a pH of 71 is a typing mistake
    publish:
      - {topic: lab/north/results, payload: {sample: N-104, ph: 7.1}}
      - {topic: lab/north/results, payload: {sample: N-105, ph: 71}}
    refused:
      - {reason: rule, detail: "payload[ph]"}
    delivered:
      - {topic: lab/north/results, contains: {sample: N-104}}
