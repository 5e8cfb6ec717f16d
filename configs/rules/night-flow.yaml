# The least flow into a district between 02:00 and 04:00 UTC, when nearly all of it is leakage.
# Samples carry their own time, so this works on a logger that uploads once a day.
rules:
  - name: night-flow
    sql: |
      SELECT device, window_start AS night, min(value) AS minimum, count(*) AS samples
      FROM "$points"
      WHERE point = 'ai1' AND quality = 'good' AND format_date('millisecond', 'Z', '%H', ts) IN ('02', '03')
      GROUP BY tumble(2h)
    actions:
      - republish: {topic: "leakage/${device}/night-flow", retain: true}

tests:
  - name: the least of the four readings from 02:00 to 03:30
    publish:
      - topic: 123e4567-e89b-12d3-a456-426614174000/UP/data
        # Every half hour from 01:30 on 1 January 2025.
        payload: {p: [{ai: 1, v: [1.0, 3.4, 2.9, 3.1, 3.6, 0.5], t: {s: 1735695000000, i: 1800000}}]}
    expect:
      - topic: leakage/123e4567-e89b-12d3-a456-426614174000/night-flow
        payload: {device: 123e4567-e89b-12d3-a456-426614174000, night: 1735696800000, minimum: 2.9, samples: 4}
