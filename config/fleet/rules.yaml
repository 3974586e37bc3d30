# Rules to rehearse on a fleet. It needs no server and no device:
#   ucm-gateway fleet simulate --heater resistance --count 50000 \
#       --events config/fleet/peak.json --config config/fleet/rules.yaml

ven_name: rehearsal
timezone: America/Los_Angeles

rules:
  - name: gently
    when: {payload: SIMPLE}
    load_up_before: 1h
    release_over: 2h
