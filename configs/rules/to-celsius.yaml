# Converts old firmware's °F in flight, so that subscribers only ever see °C.
rules:
  - name: to-celsius
    sql: |
      SELECT float((payload.temp - 32) / 1.8, 1) AS temp, '°C' AS unit
      FROM "weather/+" WHERE payload.unit = '°F'
    actions: [rewrite]

tests:
  - name: one old station and one new
    publish:
      - {topic: weather/old, payload: {temp: 68, unit: °F}}
      - {topic: weather/new, payload: {temp: 21.5, unit: °C}}
    delivered:
      - {topic: weather/old, payload: {temp: 20.0, unit: °C}}
      - {topic: weather/new, payload: {temp: 21.5, unit: °C}}
