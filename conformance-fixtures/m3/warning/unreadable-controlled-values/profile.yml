m3_version: "1.0"
classes: {chart: }
properties:
  state: {available_on: [chart], controlled_values: [sound]}
