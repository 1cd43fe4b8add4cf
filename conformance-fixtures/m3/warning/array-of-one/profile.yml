m3_version: "1.0"
properties:
  a: {data_type: array, cardinality: {maximum: 1}}
