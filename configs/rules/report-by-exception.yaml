# Drops a tank's level unless it has moved by more than 5 cm since the last one that was let through.
rules:
  - name: report-by-exception
    sql: SELECT * FROM "tanks/+/level" WHERE is_num(payload.cm) AND NOT deadband(payload.cm, 5)
    actions: [drop]

tests:
  - name: a slow creep is reported once it adds up
    publish:
      - {topic: tanks/1/level, payload: {cm: 100}}
      - {topic: tanks/1/level, payload: {cm: 103}}
      - {topic: tanks/1/level, payload: {cm: 106}}
    delivered:
      - {topic: tanks/1/level, payload: {cm: 100}}
      - {topic: tanks/1/level, payload: {cm: 106}}
