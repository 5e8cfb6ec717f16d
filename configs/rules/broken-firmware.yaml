# Tells the people who look after the loggers about each one that sends broken data, once a fault.
rules:
  - name: broken-firmware
    sql: |
      SELECT device, reason, detail FROM "$rejected"
      WHERE protocol = 'lucid' AND reason IN ('compression', 'json', 'schema') AND changed(detail)
    actions:
      - republish: {topic: "support/${device}"}

tests:
  - name: the same fault twice is one report
    publish:
      - {topic: 123e4567-e89b-12d3-a456-426614174000/UP/data, payload: {p: 7}}
      - {topic: 123e4567-e89b-12d3-a456-426614174000/UP/data, payload: {p: 7}}
    refused: [{reason: schema}, {reason: schema}]
    expect:
      - {topic: support/123e4567-e89b-12d3-a456-426614174000, contains: {reason: schema}}
