# An alarm for a logger that has missed its scheduled call, until it is heard again.
rules:
  - name: missed-contact
    sql: SELECT details.expected AS expected FROM "$events" WHERE event = 'overdue' AND mode = 'appears'
    actions:
      - alarm: {priority: 2, zone: telemetry}

tests:
  - name: a logger that should call at 02:00 every day
    publish:
      - topic: 123e4567-e89b-12d3-a456-426614174000/UP/configuration
        clientid: 123e4567-e89b-12d3-a456-426614174000
        payload: {cVer: 1, full: true, connectionSchedule: [{num: 1, start: 7200000}]}
      - disconnect: 123e4567-e89b-12d3-a456-426614174000
      - advance: 4h
    expect:
      - topic: sluice/alarm/missed-contact/123e4567-e89b-12d3-a456-426614174000
        contains: {active: true, fields: {expected: 1735696800000}}
