# OPC UA PubSub on opcua/json/.../works/.... See docs/opcua.md.
outputs:
  opcua:
    publisher: works
    deadbands:
      - {point: ai2, absolute: 0.5}
      - {point: ai3, percent: 10}
