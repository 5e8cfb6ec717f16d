# Stops one site's pump when another's reservoir is full. The control goes through the gate like a
# supervisor's, so it is validated, and held for up to ten minutes if the pump's logger is asleep.
sleepy:
  hold: {getdata: 7d, getdeviceinfo: 7d, control: 10m}

rules:
  - name: pump-interlock
    sql: |
      SELECT value FROM "$points"
      WHERE device = '123e4567-e89b-12d3-a456-426614174000' AND point = 'bi1' AND changed(value) AND value = 1
    actions:
      - republish:
          topic: 9f0c1b2a-3d4e-4f60-8172-93a4b5c6d7e8/DOWN/control
          payload: '{"c":[{"ao":1,"v":0}]}'

tests:
  - name: one control, when the float switch closes
    publish:
      - topic: 123e4567-e89b-12d3-a456-426614174000/UP/data
        payload: {p: [{bi: 1, v: [0, 1, 1], t: {s: 1735689600000, i: 1000}}]}
    expect:
      - topic: 9f0c1b2a-3d4e-4f60-8172-93a4b5c6d7e8/DOWN/control
        payload: {c: [{ao: 1, v: 0}]}
