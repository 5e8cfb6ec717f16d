# Gives each sensor in a gateway's batch a topic of its own.
rules:
  - name: split-batch
    sql: |
      FOREACH payload.sensors AS s
      DO s.id AS sensor, s.value AS value
      INCASE is_num(s.value)
      FROM "gateways/+/batch"
    actions:
      - republish: {topic: "sensors/${sensor}", payload: '{"value":${value},"via":"${clientid}"}'}

tests:
  - name: the sensor with no value is left out
    publish:
      - topic: gateways/a/batch
        clientid: gateway-a
        payload: {sensors: [{id: t1, value: 4}, {id: t2}, {id: t3, value: 9.5}]}
    expect:
      - {topic: sensors/t1, payload: {value: 4, via: gateway-a}}
      - {topic: sensors/t3, payload: {value: 9.5, via: gateway-a}}
