m3_version: "1.0"
properties:
  a: {data_type: array, range: "http://www.w3.org/2001/XMLSchema#date", cardinality: {minimum: 1}}
  b: {data_type: string, range: "http://www.w3.org/2001/XMLSchema#integer"}
  c: {data_type: string, cardinality: {maximum: 1}}
