# Plugs with no SICON.OS: Sluice starts them and decodes their data. See docs/emqtt.md.
emqtt:
  adapter: true
  iodd: [iodd]
  collect:
    - vendor_id: 65535
      device_id: 9002
      cyclic: 1s
      read: [100]
      x: [140]
      observe: {every: 5s, indices: [140]}
      report: {indices: [64, 140]}
      replay: {triggers: [{event: 6154, mode: appears}, {event: 36002, mode: singleshot}], indices: [64]}

commands:
  - {device: ".*_p1", point: 'i100|pdout\.[12]', users: [operator]}
