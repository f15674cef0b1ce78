# Prometheus alert rules. Name this file under rule_files, and scrape each program's --http address in a
# job called clocklink.
groups:
  - name: clocklink
    rules:
      - alert: ClocklinkDown
        expr: up{job="clocklink"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Check the machine and the service."

      - alert: ClocklinkStalled
        expr: clocklink_status_age_seconds > 10
        labels: {severity: critical}
        annotations:
          summary: "The control loop has stalled. Check the machine's load and the sound card."

      - alert: ClocklinkFault
        expr: clocklink_state{state="fault"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The program reports a fault. Its status page says what to check."

      - alert: ClocklinkNotLocked
        expr: clocklink_state{state="locked"} == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Not locked for ten minutes. Check the master, the network and the card's clock source."

      - alert: ClocklinkNoSound
        expr: clocklink_sounding == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No audio comes out. Check the master, the network and the sound card."

      # clockplay is never exact, and neither is a master that has one among its receivers.
      - alert: ClocklinkNotExact
        expr: clocklink_exact == 0 and on (instance) clocklink_info{program="clockslave"}
        labels: {severity: warning}
        annotations:
          summary: "Samples are changed on the way. The status page names the stage."

      - alert: ClocklinkInstrumentLost
        expr: clocklink_instrument_connected == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The generator does not answer. Check its power and its cable."

      - alert: ClocklinkDropouts
        expr: increase(clocklink_silent_frames_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Packets were lost or late. Check the network, or raise --buffer or --redundancy."

      - alert: ClocklinkXruns
        expr: increase(clocklink_card_xruns_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The sound card was not served in time. Check real-time priority, or raise --device-latency."

      - alert: ClocklinkFarFromNominal
        expr: abs(clocklink_frequency_deviation_ratio) > 180e-6
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The frequency is near the end of the default --range. Check that the card follows its wordclock input."
