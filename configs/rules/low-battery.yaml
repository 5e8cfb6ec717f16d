# A battery below 3.3 V for two hours. It also dips while the modem sends, which does not count.
rules:
  - name: low-battery
    sql: SELECT value AS volts FROM "$points" WHERE point = 'ai4' AND held_for(value < 3.3, 2h)
    actions:
      - alarm: {priority: 2, zone: maintenance}

tests:
  - name: a dip is ignored, and a lasting fall is not
    publish:
      - topic: 123e4567-e89b-12d3-a456-426614174000/UP/data
        payload: {p: [{ai: 4, v: [3.6, 3.1, 3.5, 3.25, 3.2, 3.15], t: {s: 1735689600000, i: 3600000}}]}
    expect:
      - topic: sluice/alarm/low-battery/123e4567-e89b-12d3-a456-426614174000/ai4
        contains: {active: true, ts: 1735707600000, fields: {volts: 3.15}}
        retain: true
