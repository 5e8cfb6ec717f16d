# A level that has been exactly the same for six hours. A live sensor always has some noise.
rules:
  - name: stuck-sensor
    sql: SELECT value FROM "$points" WHERE point = 'ai3' AND held_for(NOT changed(value), 6h)
    actions:
      - alarm: {priority: 3, zone: maintenance}

tests:
  - name: raised six hours after the first repeat, and cleared by a change
    publish:
      - topic: 123e4567-e89b-12d3-a456-426614174000/UP/data
        payload: {p: [{ai: 3, v: [2.5, 2.5, 2.5, 2.5, 2.6], t: {s: 1735689600000, i: 10800000}}]}
    expect:
      - {topic: sluice/alarm/stuck-sensor/#, contains: {active: true, ts: 1735722000000}}
      - {topic: sluice/alarm/stuck-sensor/#, contains: {active: false, ts: 1735732800000}}
