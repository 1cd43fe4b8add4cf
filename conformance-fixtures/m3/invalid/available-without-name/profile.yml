m3_version: "1.0"
classes: {chart: }
properties:
  - {available_on: [chart]}
