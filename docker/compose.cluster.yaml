# A hub, two nodes, HAProxy and PostgreSQL. Devices connect on port 1883, applications on 1884.
#   PGPASSWORD=... docker compose -f docker/compose.cluster.yaml up
# Their passwords are in /etc/sluice/cluster/logins, in any of the brokers.
x-broker: &broker
  build: {context: .., dockerfile: docker/Dockerfile}
  command: mosquitto -c /etc/sluice/cluster/node.conf
  environment: {PGPASSWORD: "${PGPASSWORD:?choose a password for PostgreSQL}"}
  depends_on: {prepare: {condition: service_completed_successfully}}
  restart: unless-stopped

services:
  prepare:
    build: {context: .., dockerfile: docker/Dockerfile}
    command: >
      sh -c "test -f /etc/sluice/cluster/passwords ||
             /usr/share/sluice/configs/cluster/prepare /etc/sluice/cluster"
    volumes: ["files:/etc/sluice/cluster"]

  postgres:
    image: postgres:15
    environment: {POSTGRES_USER: sluice, POSTGRES_PASSWORD: "${PGPASSWORD:?}"}
    volumes: ["database:/var/lib/postgresql/data"]
    restart: unless-stopped

  hub:
    <<: *broker
    hostname: hub
    command: mosquitto -c /etc/sluice/cluster/hub.conf
    ports: ["127.0.0.1:1884:1883"]
    volumes: ["files:/etc/sluice/cluster:ro", "hub:/var/lib/mosquitto", "hub-state:/var/lib/sluice"]

  node-1:
    <<: *broker
    hostname: node-1
    volumes: ["files:/etc/sluice/cluster:ro", "one:/var/lib/mosquitto", "one-state:/var/lib/sluice"]

  node-2:
    <<: *broker
    hostname: node-2
    volumes: ["files:/etc/sluice/cluster:ro", "two:/var/lib/mosquitto", "two-state:/var/lib/sluice"]

  haproxy:
    image: haproxy:2.8
    depends_on: [node-1, node-2]
    ports: ["127.0.0.1:1883:1883"]
    volumes: ["../configs/cluster/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    restart: unless-stopped

volumes: {files: {}, database: {}, hub: {}, hub-state: {}, one: {}, one-state: {}, two: {}, two-state: {}}
