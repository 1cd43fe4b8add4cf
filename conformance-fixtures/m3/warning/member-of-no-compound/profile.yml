m3_version: "1.0"
classes: {chart: }
properties:
  makers: {available_on: [chart]}
  town: {available_on: {properties: [makers]}}
