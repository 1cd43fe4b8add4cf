m3_version: "1.0"
properties:
  a: {available_on: [work]}
