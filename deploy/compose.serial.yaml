# A real appliance in place of the simulated one. Set SERIAL_PORT and WEB_TOKEN, then:
#   docker compose -f compose.yaml -f compose.serial.yaml up --detach

# A project of its own, so that the demo's stored Shed never reaches a real heater.
name: ucm-gateway-serial

services:
  gateway:
    devices:
      - ${SERIAL_PORT:?set it to the adapter in /dev/serial/by-id}:/dev/ttyUSB0
    group_add:
      - ${SERIAL_GID:-20}  # the group that owns the port: dialout on Debian
    environment:
      APPLIANCE_PORT: /dev/ttyUSB0
      WEB_TOKEN: ${WEB_TOKEN:?choose a token for the page}

  # A service with a profile is not started.
  heater:
    profiles: [simulation]
  event:
    profiles: [simulation]
