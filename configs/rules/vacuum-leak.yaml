# An ejector that has been sucking for two seconds and still has less than 600 mbar of vacuum.
# Here the process data is the vacuum in two bytes, then a byte whose lowest bit is "sucking".
rules:
  - name: vacuum-leak
    sql: |
      SELECT device FROM "$points"
      WHERE point = 'pdin' AND quality = 'good' AND bytesize(value) >= 6
        AND held_for(subbits(hexstr2bin(value), 24, 1) = 1 AND subbits(hexstr2bin(value), 16) < 600, 2s)
    actions:
      - alarm: {priority: 2, zone: handling}

tests:
  - name: a cup that never seals
    publish:
      - topic: eMQTT/adapter/11AA23BC45DE_p1/postCyclicData
        payload: {ms: "01941F297C00", SamplingRate: 1000, PDIn: "012C01"}
      - topic: eMQTT/adapter/11AA23BC45DE_p1/postCyclicData
        payload: {ms: "01941F2983D0", SamplingRate: 1000, PDIn: "019001"}
      - topic: eMQTT/adapter/11AA23BC45DE_p1/postCyclicData
        payload: {ms: "01941F2987B8", SamplingRate: 1000, PDIn: "000000"}
    expect:
      - {topic: sluice/alarm/vacuum-leak/11AA23BC45DE_p1/pdin, contains: {active: true, ts: 1735689602000}}
      - {topic: sluice/alarm/vacuum-leak/11AA23BC45DE_p1/pdin, contains: {active: false}}
