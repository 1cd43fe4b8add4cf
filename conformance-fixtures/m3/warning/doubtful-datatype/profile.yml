m3_version: "1.0"
properties:
  a: {data_type: date}
  b: {data_type: "https://www.w3.org/2001/XMLSchema#date"}
  c: {data_type: "http://www.w3.org/2001/XMLSchema#Date"}
  d: {data_type: string, range: "xsd:bool"}
  e: {data_type: "xsd:interger"}
  f: {data_type: "xsd:gYear"}
  g: {data_type: "example:edtf"}
