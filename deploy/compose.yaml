# A VTN, a simulated heater, a running Shed and the gateway. In this folder: docker compose up
# The page is at http://127.0.0.1:8045/. Its token is demo-token-not-a-secret, or $WEB_TOKEN.
name: ucm-gateway

x-common: &common
  build: ..
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local  # unlike the default, it rotates

services:
  gateway:
    <<: *common
    command: [run, --config, /etc/ucm-gateway/config.yaml]
    environment:
      APPLIANCE_PORT: socket://heater:2045
      WEB_TOKEN: ${WEB_TOKEN:-demo-token-not-a-secret}
      VTN_SECRET: "${VTN_SECRET:-}"
      TZ: ${TZ:-UTC}
    ports: ["127.0.0.1:8045:8045"]
    volumes:
      - ${GATEWAY_CONFIG:-./compose/gateway.yaml}:/etc/ucm-gateway/config.yaml:ro
      - state:/var/lib/ucm-gateway
    depends_on: [vtn]
    stop_grace_period: 15s  # it returns the appliance to normal first

  # It admits anyone, so its port is not published.
  vtn:
    <<: *common
    command: [simulate, vtn, --listen, "0.0.0.0:8080"]
    healthcheck: {disable: true}  # the image's is the gateway's

  heater:
    <<: *common
    command: [simulate, device, --kind, heat-pump, --listen, "0.0.0.0:2045"]
    healthcheck: {disable: true}

  event:
    <<: *common
    entrypoint: [python3]
    command: [/keep_event.py, "http://vtn:8080"]
    volumes:
      - ./compose/keep_event.py:/keep_event.py:ro
    depends_on: [vtn]
    healthcheck: {disable: true}

volumes:
  state:
