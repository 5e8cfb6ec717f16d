# Pressure that falls by more than 0.6 bar in a minute. rate() is per second.
rules:
  - name: burst-main
    sql: |
      SELECT value AS pressure FROM "$points"
      WHERE point = 'ai2' AND quality = 'good' AND rate(value) < -0.01
    actions:
      - alarm: {priority: 1, zone: network}

tests:
  - name: a sudden fall raises the alarm, and a steady pressure clears it
    publish:
      - topic: 123e4567-e89b-12d3-a456-426614174000/UP/data
        payload: {p: [{ai: 2, v: [4.1, 4.0, 2.2, 2.2], t: {s: 1735689600000, i: 60000}}]}
    expect:
      - topic: sluice/alarm/burst-main/123e4567-e89b-12d3-a456-426614174000/ai2
        contains: {active: true, ts: 1735689720000, priority: 1, fields: {pressure: 2.2}}
      - topic: sluice/alarm/burst-main/123e4567-e89b-12d3-a456-426614174000/ai2
        contains: {active: false, ts: 1735689780000}
  - name: the evening's slow fall does not
    publish:
      - topic: 123e4567-e89b-12d3-a456-426614174000/UP/data
        payload: {p: [{ai: 2, v: [4.1, 3.4, 2.8], t: {s: 1735689600000, i: 900000}}]}
    expect: []
