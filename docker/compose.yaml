# One broker, with Prometheus and Grafana: docker compose -f docker/compose.yaml up
services:
  sluice:
    build: {context: .., dockerfile: docker/Dockerfile}
    ports: ["127.0.0.1:1883:1883", "127.0.0.1:9883:9883"]
    volumes: ["broker:/var/lib/mosquitto", "state:/var/lib/sluice"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["../configs/prometheus:/etc/prometheus:ro", "metrics:/prometheus"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:11.1.0
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/sluice.yaml:ro
      - ./grafana/datasources.yaml:/etc/grafana/provisioning/datasources/sluice.yaml:ro
      - ../configs/grafana:/etc/grafana/dashboards:ro
    restart: unless-stopped

volumes: {broker: {}, state: {}, metrics: {}}
