rule_files: [../examples/alerts.yml]
evaluation_interval: 1m
tests:
  - name: a slave that locks after two minutes and stays so raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="clocklink"}', values: 1x20}
      - {series: clocklink_status_age_seconds, values: 0.1x20}
      - {series: 'clocklink_state{state="fault"}', values: 0x20}
      - {series: 'clocklink_state{state="locked"}', values: 0 0 1x18}
      - {series: clocklink_sounding, values: 0 1x19}
      - {series: 'clocklink_exact{instance="slave"}', values: NaN 1x19}
      - {series: 'clocklink_info{instance="slave", program="clockslave"}', values: 1x20}
      - {series: 'clocklink_exact{instance="player"}', values: 0x20}
      - {series: 'clocklink_info{instance="player", program="clockplay"}', values: 1x20}
      - {series: clocklink_instrument_connected, values: 1x20}
      - {series: clocklink_silent_frames_total, values: 512x20}
      - {series: clocklink_card_xruns_total, values: 1x20}
      - {series: clocklink_frequency_deviation_ratio, values: 0.000081x20}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[20m])', eval_time: 20m, exp_samples: []}

  - name: every rule fires
    interval: 1m
    input_series:
      - {series: 'up{job="clocklink"}', values: 0x20}
      - {series: clocklink_status_age_seconds, values: 0+60x20}
      - {series: 'clocklink_state{state="fault"}', values: 1x20}
      - {series: 'clocklink_state{state="locked"}', values: 0x20}
      - {series: clocklink_sounding, values: 0x20}
      - {series: 'clocklink_exact{instance="slave"}', values: 0x20}
      - {series: 'clocklink_info{instance="slave", program="clockslave"}', values: 1x20}
      - {series: clocklink_instrument_connected, values: 0x20}
      - {series: clocklink_silent_frames_total, values: 0+256x20}
      - {series: clocklink_card_xruns_total, values: 0+1x20}
      - {series: clocklink_frequency_deviation_ratio, values: -0.000195x20}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertstate="firing"})', eval_time: 20m, exp_samples: [{labels: "{}", value: 10}]}
