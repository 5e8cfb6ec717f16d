# One summary an hour from a meter that reports every few seconds.
rules:
  - name: hourly-power
    sql: |
      SELECT topic(2) AS pump, window_start AS hour, avg(payload.kw) AS mean, max(payload.kw) AS peak
      FROM "pumps/+/power" GROUP BY tumble(1h)
    actions:
      - republish: {topic: "hourly/${pump}"}

tests:
  - name: published when the hour ends
    at: 2025-01-01T08:10:00Z
    publish:
      - {topic: pumps/p1/power, payload: {kw: 10}}
      - {advance: 20m, topic: pumps/p1/power, payload: {kw: 14}}
      - advance: 31m
    expect:
      - {topic: hourly/p1, payload: {pump: p1, hour: 1735718400000, mean: 12.0, peak: 14}}
