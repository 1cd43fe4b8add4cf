m3_version: "1.0"
properties:
  a: {cardinality: {minimum: 2, maximum: 100}}
